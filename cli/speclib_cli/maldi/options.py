"""The options of `speclib maldi`, which take their choices and defaults from the library."""

import dataclasses
from collections.abc import Callable
from typing import Any

import click

from speclib.maldi.options import CHOICES, PRESETS, STAGES
from speclib.support.options import flag
from speclib_cli.common import Command, split_commas, stacked

_DEFAULTS = {field.name: field.default for stage in STAGES for field in dataclasses.fields(stage)}


def numbers_of(kind: type) -> Callable[[click.Context, Any, tuple[str, ...]], list[Any] | None]:
    def convert(context: click.Context, parameter: Any, given: tuple[str, ...]) -> list[Any] | None:
        words = split_commas(context, parameter, given)
        try:
            return None if words is None else [kind(word) for word in words]
        except ValueError:
            whole = "whole " if kind is int else ""
            raise click.BadParameter(f"give {whole}numbers, separated by commas.") from None

    return convert


def option(
    name: str, text: str, kind: Any = None, default: Any = None
) -> Callable[[Command], Command]:
    """Declare a library option. Left out, it is None, and the library decides."""
    default = _DEFAULTS.get(name) if default is None else default
    if default is not None:
        shown = f"{default:.3g}" if isinstance(default, float) else default
        shown = ",".join(map(str, default)) if isinstance(default, tuple) else shown
        ultra = f"; ultra: {PRESETS['ultra'][name]}" if name in PRESETS["ultra"] else ""
        text = f"{text} [default: {shown}{ultra}]"
    if name in CHOICES:
        return click.option(flag(name), type=click.Choice(CHOICES[name]), help=text)
    if isinstance(kind, list):
        callback = split_commas if kind == [str] else numbers_of(kind[0])
        return click.option(flag(name), metavar="A,B", multiple=True, callback=callback, help=text)
    metavar = {int: "N", float: "X", str: "TOL"}[kind]
    return click.option(flag(name), type=kind, metavar=metavar, help=text)


processing_options = stacked(
    option("preset", "Processing to start from. [default: that of the set's import, or default]"),
    option("transform", "Of the intensities."),
    option("smoothing", "Of the transformed intensities."),
    option("wavelet_levels", "Levels to threshold, 1 to 4.", int),
    option("smoothing_half_window", "In points. [default: 10, or 2 for moving-average]", int),
    option("baseline", "How to estimate the baseline."),
    option("snip_iterations", "Widest reach of SNIP, in points.", int),
    option("tophat_half_window", "In points.", int),
    option("calibration", "Of the intensities."),
    option("noise", "For peak detection."),
    option("half_window", "A peak tops this many points on each side.", int),
    option("snr", "Least signal to noise of a peak.", float),
    option("alignment", "How to warp m/z onto the reference peaks."),
    option("align_tolerance", "In ppm or Da.", str),
    option("align_noise", "For the peaks to align by. [default: --noise]"),
    option("align_half_window", "[default: --half-window]", int),
    option("align_snr", "[default: --snr]", float),
    option("min_frequency", "Share of spectra that hold a reference peak.", float),
    option("reference_binning", "For finding the reference peaks."),
    option("reference_sample", "Find reference peaks in this many spectra. [default: all]", int),
    option("reference_mz", "Align to these m/z instead.", [float]),
    option("average_method", "For --average."),
    option("binning", "How to group the peaks of all spectra."),
    option("bin_tolerance", "In ppm or Da.", str),
    option("seed", "Of every random draw.", int),
)
normalize_option = option("normalize", "Divide each row by its maximum, or not.")
match_tolerance_option = option("match_tolerance", "Between a peak and a model's m/z.", str)
matching_options = stacked(
    match_tolerance_option,
    option("widening", "Da to add when nothing matches.", float),
    option("max_widenings", "Most times to add --widening.", int),
    option("no_match", "Intensity of an absent peak.", float),
    normalize_option,
)
selection_options = stacked(
    option("top", "Keep exactly the best N m/z.", int),
    option("fdr", "For tests.", float),
    option("pi0", "Estimator of the share of null m/z, for tests."),
    option("sizes", "Numbers of m/z to try, for RFE and splsda.", [int]),
    option("preprocess", "Of center, scale, nzv, corr; or none. For RFE and splsda.", [str]),
    option("selection_folds", "For RFE, splsda and cvp.", int),
    option("selection_repeats", "Of the --selection-folds.", int),
    option("selection_trees", "Trees in each forest. [default: by method]", int),
    option("decoys", "Noise columns to add, for mda and cvp.", int),
    option("max_components", "For splsda.", int),
    option("plateau", "Least fall in error for a further splsda component.", float),
    option("max_runs", "For boruta.", int),
    option("metric", "What tuning and RFE maximise."),
    option("sampling", "Balance the classes."),
    option("neighbors", "For SMOTE.", int),
    option("smote_percent", "Grow each class by this much. [default: balance]", float),
    option("distance", "For SMOTE."),
    option("distance_power", "For pnorm.", float),
    option("mtry", "m/z tried at a split of a tree. [default: around the square root]", int),
    option("node_sizes", "Nodes this small are not split; selection uses the least.", [int]),
    option("max_node_fraction", "Caps the node size, as a share of the rows.", float),
    option("split_rule", "For forests."),
    option("sample_fraction", "Share of the rows drawn for a tree.", float),
)
training_options = stacked(
    option("model", "Kind of classifier."),
    option("folds", "As many as there are groups leaves one out.", int),
    option("repeats", "Of the cross-validation.", int),
    option("inner_folds", "For tuning.", int),
    option("tune", "Most candidates to try; 1 for no tuning.", int),
    option("trees", "For rf.", int),
    option("mz", "Use these m/z instead of learning bins.", [float]),
    option("select", "Select m/z within each fold."),
)
average_option = click.option(
    "--average", metavar="COL", help="Average the spectra that share a label in this column."
)
label_options = stacked(
    click.option("--label", metavar="COL", required=True, help="Column that holds the classes."),
    click.option(
        "--group",
        metavar="COL",
        help="Keep replicates in one fold. [default: group, strain or file, if it has replicates]",
    ),
    click.option("--no-group", is_flag=True, help="Let replicates fall into different folds."),
    average_option,
)


def with_group(options: dict[str, Any]) -> dict[str, Any]:
    """Turn --no-group into the library's `group=False`."""
    if options.pop("no_group"):
        if options["group"] is not None:
            raise click.UsageError("--group and --no-group contradict each other.")
        options["group"] = False
    return options
