"""The topics, in reading order."""

from analysis.report.topics import agreement, ammi, anova, effects, hrcs, precision, reliability, scores, viewers

TOPICS = {
    module.TOPIC.slug: module.TOPIC
    for module in (scores, hrcs, viewers, agreement, anova, ammi, reliability, effects, precision)
}
