"""The MS/MS scores for one pair, written for clarity alone."""

import math

EDGE = 1e-9


def clean(spectrum, distance, noise, keep_precursor):
    limit = math.inf if keep_precursor else spectrum["precursor_mz"] - 1.6 + EDGE
    pairs = zip(spectrum["mz"], spectrum["intensity"], strict=True)
    peaks = sorted(((mz, i) for mz, i in pairs if 0 < mz <= limit and i > 0), key=lambda p: p[0])
    while True:
        merged = []
        while peaks:
            centre = max(peaks, key=lambda peak: peak[1])[0]
            near = [peak for peak in peaks if abs(peak[0] - centre) <= distance + EDGE]
            peaks = [peak for peak in peaks if abs(peak[0] - centre) > distance + EDGE]
            total = sum(i for _, i in near)
            merged.append((centre + sum((mz - centre) * i for mz, i in near) / total, total))
        peaks = sorted(merged)
        if all(b[0] - a[0] > distance - EDGE for a, b in zip(peaks, peaks[1:], strict=False)):  # noqa: RUF007
            break
    peaks = [p for p in peaks if p[1] >= noise * max(i for _, i in peaks) * (1 - 1e-12)]
    return [(mz, i / sum(each for _, each in peaks)) for mz, i in peaks]


def weighted(peaks, algorithm, intensity_power, mz_power):
    if algorithm == "cosine":
        weights = [p**intensity_power * mz**mz_power for mz, p in peaks]
        total = math.sqrt(sum(weight**2 for weight in weights))
    else:
        entropy = -sum(p * math.log(p) for _, p in peaks)
        weights = [p ** (0.25 + 0.25 * entropy if entropy < 3 else 1) for _, p in peaks]
        total = 2 * sum(weights)
    return [(mz, weight / total) for (mz, _), weight in zip(peaks, weights, strict=True)]


def width(tolerance, mz):
    size = float(tolerance.rstrip("Dapm"))
    return (size * 1e-6 * mz if tolerance.endswith("ppm") else size) + 1e-6


def prepared(
    spectrum,
    algorithm,
    tolerance="0.02Da",
    noise=0.01,
    keep_precursor=False,
    intensity_power=0.5,
    mz_power=0.0,
    **others,
):
    distance = max(0.05, 2.5 * float(tolerance[:-2]) if tolerance.endswith("Da") else 0)
    peaks = clean(spectrum, distance, noise, keep_precursor)
    return spectrum["precursor_mz"], weighted(peaks, algorithm, intensity_power, mz_power)


def score(
    query,
    candidate,
    algorithm,
    match,
    tolerance="0.02Da",
    precursor_tolerance="0.01Da",
    reverse=False,
    **others,
):
    """Return the score and the number of pairs, given two results of `prepared`."""
    (our_precursor, ours), (their_precursor, theirs) = query, candidate
    shift = our_precursor - their_precursor
    if match == "precursor" and abs(shift) > width(precursor_tolerance, our_precursor):
        return 0, 0
    shifts = {"neutral-loss": [shift], "hybrid": [0, shift]}.get(match, [0])
    if (
        algorithm == "cosine"
        and match == "hybrid"
        and abs(shift) <= width(tolerance, our_precursor)
    ):
        shifts = [0]
    possible = [
        (turn if algorithm == "entropy" else 0, -a * b, turn, i, j)
        for turn, offset in enumerate(shifts)
        for i, (our_mz, a) in enumerate(ours)
        for j, (their_mz, b) in enumerate(theirs)
        if abs(our_mz - their_mz - offset) <= width(tolerance, our_mz)
    ]
    partners = {}
    for *_, i, j in sorted(possible):
        if i not in partners and j not in partners.values():
            partners[i] = j
    pairs = [(ours[i][1], theirs[j][1]) for i, j in partners.items()]

    if algorithm == "entropy":
        f = lambda x: x * math.log2(x)  # noqa: E731
        return sum(f(a + b) - f(a) - f(b) for a, b in pairs), len(pairs)
    norm = math.sqrt(sum(a * a for a, _ in pairs)) if reverse and pairs else 1
    return sum(a * b for a, b in pairs) / norm, len(pairs)
