"""Speed and memory of `vqweb measure` at 1080p, beside FFmpeg's `siti` filter and siti-tools.

Every figure is of a whole process, start-up and decoding included. The speed targets are held on uncompressed
clips and on H.264, but for legacy SI/TI on H.264, where decoding alone takes nearly all that the target allows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import av

FFMPEG_SITI = """
import sys, av, av.filter
with av.open(sys.argv[1]) as container:
    stream = container.streams.video[0]
    stream.codec_context.thread_count = 1
    graph = av.filter.Graph()
    graph.link_nodes(graph.add_buffer(template=stream), graph.add("siti"), graph.add("buffersink")).configure()
    for frame in container.decode(stream):
        graph.push(frame)
        print(graph.pull().metadata)
"""
DECODE_ONLY = """
import sys, av
with av.open(sys.argv[1]) as container:
    container.streams.video[0].codec_context.thread_count = 1
    print(sum(1 for frame in container.decode(video=0)))
"""
# A child's peak memory starts from its parent's, so a small process in between starts the command and reports on it.
REPORTER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
"""
MEMORY_LIMIT_MB = 500


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def cost(*words: str | Path) -> Cost:
    command = [sys.executable, "-c", REPORTER, sys.executable, *map(str, words)]
    run = subprocess.run(command, capture_output=True, text=True)
    if run.returncode:
        sys.exit(run.stderr)
    return Cost(*map(float, run.stdout.split()))


def ours(*words: str | Path) -> Cost:
    return cost("-m", "vqweb", "measure", "--json", *words)


def real_clip() -> Path:
    if not (folder := os.environ.get("VQWEB_REFERENCE_DATA")):
        print("Skipped: VQWEB_REFERENCE_DATA is not set, so the real clip is not at hand.")
        sys.exit(0)
    return Path(folder) / "clips" / "bigbuckbunny.mp4"


def encode_1080p(source: Path, target: Path, *, crf: int) -> Path:
    with av.open(str(source)) as reading, av.open(str(target), "w") as writing:
        stream = writing.add_stream("libx264", rate=25, options={"crf": str(crf), "preset": "veryfast"})
        stream.codec_context.width, stream.codec_context.height = 1920, 1080
        for frame in reading.decode(video=0):
            writing.mux(stream.encode(frame.reformat(1920, 1080)))
        writing.mux(stream.encode())
    return target


def repeated(source: Path, times: int) -> Path:
    target = source.with_stem(f"{source.stem}-x{times}")
    with av.open(str(target), "w") as writing:
        for turn in range(times):
            with av.open(str(source)) as reading:
                video = reading.streams.video[0]
                if not turn:
                    stream = writing.add_stream_from_template(video)
                for packet in reading.demux(video):
                    if packet.size:
                        packet.pts, packet.dts = (stamp + turn * video.duration for stamp in (packet.pts, packet.dts))
                        packet.stream = stream
                        writing.mux(packet)
    return target


def report(what: str, figure: str, met: bool) -> bool:
    print(f"{'ok    ' if met else 'MISSED'} {what}: {figure}", flush=True)
    return met


def uncompressed(source: Path) -> Path:
    target = source.with_suffix(".y4m")
    with av.open(str(source)) as reading, av.open(str(target), "w") as writing:
        stream = writing.add_stream("rawvideo", rate=25, width=1920, height=1080)
        for frame in reading.decode(video=0):
            writing.mux(stream.encode(frame))
    return target


def ratio(own: Cost, peer: Cost) -> str:
    return f"{own.seconds:.2f} against {peer.seconds:.1f} CPU-s, {peer.seconds / own.seconds:.1f}×"


def race(what: str, own: Cost, peer: Cost, target: int) -> bool:
    return report(what, f"{ratio(own, peer)} (target {target}×)", peer.seconds >= target * own.seconds)


def races(reference: Path, processed: Path, *, coded: bool) -> list[bool]:
    ffmpeg = cost("-c", FFMPEG_SITI, reference)
    # siti-tools refuses the stray values of a real limited-range clip.
    siti_tools = cost("-m", "siti_tools", "--quiet", "--color-range", "full", reference)
    legacy = race("Legacy SI/TI against FFmpeg's siti filter", ours(reference, "--legacy"), ffmpeg, 15)
    if coded:
        print(f"       Not held to it: decoding alone gives {ratio(cost('-c', DECODE_ONLY, reference), ffmpeg)}")
    return [
        legacy or coded,
        race("Current SI/TI against siti-tools", ours(reference, "--range", "full"), siti_tools, 10),
        race("P1 to P13 on a pair against that filter", ours(reference, processed, "--measures", "ntia"), ffmpeg, 5),
    ]


def speed(reference: Path, processed: Path) -> list[bool]:
    print("Uncompressed (Y4M), 264 frames")
    met = races(uncompressed(reference), uncompressed(processed), coded=False)
    print("H.264, 264 frames")
    return met + races(reference, processed, coded=True)


def memory(reference: Path, processed: Path) -> list[bool]:
    met = []
    for times in (1, 10):
        used = ours(repeated(reference, times), repeated(processed, times))
        figure = f"{used.megabytes:.0f} MB (limit {MEMORY_LIMIT_MB}), {used.seconds:.0f} CPU-s"
        met.append(report(f"Every measure on a pair of {132 * times} frames", figure, used.megabytes < MEMORY_LIMIT_MB))
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("speed", "memory"))
    only = parser.parse_args().only
    source = real_clip()
    with tempfile.TemporaryDirectory() as folder:
        pair = [encode_1080p(source, Path(folder) / f"crf{crf}.mp4", crf=crf) for crf in (18, 32)]
        met = speed(*(repeated(clip, 2) for clip in pair)) if only != "memory" else []
        met += memory(*pair) if only != "speed" else []
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
