"""The rules of confidence, written as slowly and plainly as they can be."""

from collections import defaultdict


def q_values(items):
    """`items` maps each key to its score and whether it is a decoy."""

    def fdr(limit):
        sides = [is_decoy for score, is_decoy in items.values() if score >= limit]
        return min((sum(sides) + 1) / sides.count(False), 1) if False in sides else 1

    rates = {score: fdr(score) for score, _ in items.values()}
    return {
        key: min(rate for at, rate in rates.items() if at <= own) for key, (own, _) in items.items()
    }


def best_matches(rows):
    """Return for each spectrum the matches that may win: (sequence, score, is_decoy, proteins)."""
    by_match = defaultdict(list)
    for row in rows:
        by_match[(row["spectrum_file"], row["spectrum_id"]), row["sequence"]].append(row)
    by_spectrum = defaultdict(list)
    for (spectrum, sequence), own in by_match.items():
        is_decoy = all(row["is_decoy"] for row in own)
        proteins = {row["accession"] for row in own if row["is_decoy"] == is_decoy}
        if scores := [row["x"] for row in own if row["x"] is not None]:
            by_spectrum[spectrum].append((sequence, max(scores), is_decoy, proteins))
    return {
        spectrum: [each for each in matches if each[1:3] == max(x[1:3] for x in matches)]
        for spectrum, matches in by_spectrum.items()
    }


def peptides_of(matches):
    sequences = {each[0] for each in matches}
    return {s: max(each[1:3] for each in matches if each[0] == s) for s in sequences}


def picked_groups(matches):
    peptides, sequences_of = peptides_of(matches), defaultdict(set)
    for sequence, _, is_decoy, proteins in matches:
        for protein in proteins if is_decoy == peptides[sequence][1] else ():
            sequences_of[protein].add(sequence)
    groups = {
        frozenset(other for other in sequences_of if sequences_of[other] == own): own
        for own in sequences_of.values()
    }
    scored = {}
    for group, own in groups.items():
        shared = {s for other, theirs in groups.items() if other != group for s in theirs}
        if own - shared:
            scored[group] = max(peptides[each] for each in own - shared)

    def targets(group):
        return {each.removeprefix("rev_") for each in group}

    return {
        ";".join(sorted(group)): own
        for group, own in scored.items()
        if not any(targets(group) & targets(x) and theirs > own for x, theirs in scored.items())
    }
