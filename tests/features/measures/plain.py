"""P1 to P13 written straight from their definitions: slow, in double precision, sharing no code with the product."""

import math

import numpy as np


def rms(values):
    return math.sqrt(sum(value**2 for value in values) / len(values))


def mean(values):
    return sum(values) / len(values) if values else 0


def si(f):
    across = f[:-2, 2:] + 2 * f[1:-1, 2:] + f[2:, 2:] - f[:-2, :-2] - 2 * f[1:-1, :-2] - f[2:, :-2]
    down = f[2:, :-2] + 2 * f[2:, 1:-1] + f[2:, 2:] - f[:-2, :-2] - 2 * f[:-2, 1:-1] - f[:-2, 2:]
    return np.sqrt(across**2 + down**2).std()


def ti(clip):
    return [np.sqrt(np.mean((clip[n] - clip[n - 1]) ** 2)) for n in range(1, len(clip))]


def rings(frame):
    height, width = frame.shape
    n = 256
    while n > min(height, width):
        n //= 2
    frequencies = np.fft.fftfreq(n, 1 / n)
    radius = np.round(np.hypot(*np.meshgrid(frequencies, frequencies)))
    amounts = []
    for top in (0, height - n):
        for left in (0, (width - n) // 2, width - n):
            tile = frame[top : top + n, left : left + n]
            amplitude = np.abs(np.fft.fft2(tile - tile.mean())) / n
            for ring in range(round(6 * n / 256), round(80 * n / 256) + 1):
                amounts.append(max(amplitude[radius == ring].mean(), 1))
    return amounts


def p10(tio, tip):
    gaps, gap = [], 1
    for o, p in zip(tio, tip, strict=True):
        if o >= 1 and p < 0.25 * o:
            gap += 1
        elif o >= 1:
            gaps.append(gap)
            gap = 1
    gaps.append(gap)
    return math.log10(min(g for g in gaps if sum(other <= g for other in gaps) >= 0.75 * len(gaps)))


def p11(tio, tip):
    inner = range(1, len(tio) - 1)
    ho, hp = ({n: t[n] - max(t[n - 1], t[n + 1]) for n in inner} for t in (tio, tip))
    cuts = [n for n in inner if ho[n] > 15]
    kept = [n for n in inner if not any(cut - 5 <= n <= cut + 10 for cut in cuts)]
    return math.log10(1 + max(0, max(hp[n] for n in kept) - max(ho[n] for n in kept))) if kept else 0


def measures(original, processed):
    original, processed = original.astype(float), processed.astype(float)
    tio, tip = ([max(value, 1) for value in ti(clip)] for clip in (original, processed))
    sio, sip = ([max(si(frame), 1) for frame in clip] for clip in (original, processed))
    r = [math.log10(p / o) for o, p in zip(tio, tip, strict=True)]
    e = [(o - p) / o for o, p in zip(tio, tip, strict=True)]
    s = [(o - p) / o for o, p in zip(sio, sip, strict=True)]
    x = [
        [(o - p) / o for o, p in zip(rings(first), rings(second), strict=True)]
        for first, second in zip(original, processed, strict=True)
    ]
    return {
        "p1": max(r),
        "p2": rms(r),
        "p3": max(r) - min(r),
        "p4": mean([v for v in r if v > 0]) - mean([v for v in r if v < 0]),
        "p5": rms(e),
        "p6": rms([max(v, 0) for v in e]),
        "p7": max(abs(v) for v in s),
        "p8": rms(s),
        "p9": abs(rms(sio) - rms(sip)) / rms(sio),
        "p10": p10(ti(original), ti(processed)),
        "p11": p11(tio, tip),
        "p12": max(mean([max(v, 0) for v in frame]) for frame in x),
        "p13": max(mean([max(-v, 0) for v in frame]) for frame in x),
    }
