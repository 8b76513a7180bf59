"""What all results pages share: the stored result, how fresh it is, and the switch between sets of viewers."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe

from analysis.report.document import Block, Section
from analysis.report.markup import Markup
from analysis.report.topic import Links
from analysis.report.topics import TOPICS
from analysis.services.results.stored_results import freshness, stored_analysis
from analysis.stats import Analysis
from sessions.models import Lab, Study


class ResultPage:
    def __init__(
        self, request: HttpRequest, study: Study, *keys: str, hrc: str | None = None, lab: Lab | None = None
    ) -> None:
        self.request, self.study, self.lab = request, study, lab
        self.all_viewers = request.GET.get("viewers") == "all"
        # In this order: a result stored in between only makes the page refresh once more.
        self.freshness = freshness(study)
        self.analysis: Analysis | None = stored_analysis(
            study, *(keys or ["votes"]), all_viewers=self.all_viewers, hrc=hrc
        )

    @property
    def has_votes(self) -> bool:
        return bool(self.analysis and self.analysis.summary and self.analysis.summary.test_votes)

    def url(self, route: str, *arguments: int | str, **query: str) -> str:
        return self._with_query(reverse(route, args=arguments or [self.study.pk]), query)

    def _with_query(self, path: str, query: dict[str, str]) -> str:
        query = query | ({"viewers": "all"} if self.all_viewers else {})
        return f"{path}?{urlencode(query)}" if query else path

    def topic_url(self, slug: str) -> str:
        return self.url("result-topic", self.study.pk, slug)

    def _download(self, name: str) -> str:
        path = reverse("download", args=[self.study.pk, name])
        return self._with_query(path, {"lab": str(self.lab.pk)} if self.lab else {})

    def links(self) -> Links:
        votes, viewers = reverse("result-votes", args=[self.study.pk]), reverse("result-viewers", args=[self.study.pk])
        return Links(
            votes=lambda scene, hrc: self._with_query(votes, {"scene": scene, "hrc": hrc}),
            override=lambda lab, viewer: self._with_query(viewers, {"lab": lab, "viewer": viewer}),
        )

    def _subtabs(self) -> list[tuple[str, str]]:
        if self.lab:
            return [
                ("Tables", self.url("lab-results", self.lab.pk)),
                ("Viewers", self.url("lab-verdicts", self.lab.pk)),
            ]
        topics = [
            (topic.title, self.topic_url(slug))
            for slug, topic in TOPICS.items()
            if not topic.optional or (self.analysis and topic.applies(self.analysis))
        ]
        tables, report = ("Lab tables", self.url("result-tables")), ("Report", self.url("result-report"))
        return [("Summary", self.url("results")), topics[0], tables, *topics[1:], report]

    def _switch(self, *, all_viewers: bool) -> str:
        query = {key: value for key, value in self.request.GET.dict().items() if key != "viewers"}
        query |= {"viewers": "all"} if all_viewers else {}
        return f"{self.request.path}?{urlencode(query)}" if query else self.request.path

    def render(self, template: str, title: str, **context: Any) -> HttpResponse:
        shared = {
            "base": "lab_base.html" if self.lab else "study_base.html",
            "study": self.study,
            "lab": self.lab,
            "title": title,
            "analysis": self.analysis,
            "has_votes": self.has_votes,
            "nobody_has_voted": not self.has_votes and not self.study.votes.exists(),
            "freshness": self.freshness,
            "shown": self.freshness.fingerprint,
            "all_viewers": self.all_viewers,
            "workbook_url": self._download("results.xlsx"),
            "votes_url": self._download("votes.csv"),
            "qualified_url": self._switch(all_viewers=False),
            "all_url": self._switch(all_viewers=True),
            "subtabs": [(label, url, url.partition("?")[0] == self.request.path) for label, url in self._subtabs()],
        }
        return render(self.request, f"results/{template}.html", shared | context)


def section_html(section: Section) -> SafeString:
    return mark_safe(Markup().section(section))


def blocks_html(blocks: list[Block]) -> SafeString:
    return mark_safe(Markup().blocks(blocks))
