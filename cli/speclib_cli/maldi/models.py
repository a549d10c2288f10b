"""The `speclib maldi` commands that train models and predict with them."""

from typing import TYPE_CHECKING, Any

import click

from speclib_cli.common import (
    local_store,
    open_store,
    output_options,
    plot_option,
    refuse_overwriting,
    save_plot,
    threads_option,
)
from speclib_cli.console import say
from speclib_cli.maldi.layouts import brief, rounded
from speclib_cli.maldi.options import (
    label_options,
    matching_options,
    processing_options,
    selection_options,
    training_options,
    with_group,
)
from speclib_cli.output import emit

if TYPE_CHECKING:
    import pyarrow as pa


@click.command()
@click.argument("set_name", metavar="SET")
@click.option("--name", metavar="MODEL", required=True, help="Name of the model.")
@click.option("--replace", is_flag=True, help="Overwrite a model of the same name.")
@label_options
@training_options
@selection_options
@matching_options
@processing_options
@threads_option
@output_options
def train(file_format: str | None, output: str | None, **options: Any) -> None:
    """Train a classifier, and print its out-of-fold scores.

    Reference peaks, bins, selection, resampling and tuning are all learned anew in each fold.
    `speclib maldi models MODEL --confusion` prints the confusion matrix.

    \b
    Example:
      speclib maldi train library --label species --group strain --model rf --name species
    """
    emit(lambda: local_store().maldi.train(**with_group(options)), file_format, output, rounded)
    say(f"Stored the model {options['name']!r}. `maldi models` with --confusion shows its errors.")


@click.command()
@click.argument("name", metavar="[MODEL]", required=False)
@click.option("--confusion", is_flag=True, help="Show the out-of-fold confusion matrix instead.")
@plot_option("the scores, or the confusion matrix,")
@output_options
def models(
    name: str | None, confusion: bool, plot: str | None, file_format: str | None, output: str | None
) -> None:
    """List the models, or show the scores of one.

    \b
    Example:
      speclib maldi models
      speclib maldi models species --confusion --plot confusion.png
    """
    if name is None:
        if confusion or plot:
            raise click.UsageError("--confusion and --plot need the name of a MODEL.")
        emit(open_store().maldi.models(), file_format, output, brief)
        return
    maldi = local_store().maldi
    if plot:
        save_plot(maldi.plot_confusion(name) if confusion else maldi.plot_scores(name), plot)
    emit(maldi.confusion(name) if confusion else maldi.scores(name), file_format, output, rounded)


@click.command()
@click.argument("model", metavar="MODEL")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option(
    "--with", "others", metavar="MODEL", multiple=True, help="A further model; may be repeated."
)
@click.option(
    "--combine",
    type=click.Choice(["fisher", "vote"]),
    help="Give only this combination. [default: each model and both, by method]",
)
@click.option("--labels", metavar="CSV", help="Add the known classes, as the column 'actual'.")
@click.option(
    "--confusion", is_flag=True, help="With --labels, print the confusion matrix instead."
)
@click.option("--save", metavar="NAME", help="Save the calls as a prediction.")
@click.option("--replace", is_flag=True, help="Overwrite a prediction of the same name.")
@threads_option
@output_options
def predict(
    model: str,
    others: tuple[str, ...],
    confusion: bool,
    file_format: str | None,
    output: str | None,
    **options: Any,
) -> None:
    """Call the class of raw spectra.

    Each class gets a probability. A model can only choose among those that it was trained on.

    \b
    Example:
      speclib maldi predict species new_isolates/ --save monday
      speclib maldi predict forest new_isolates/ --with linear --combine fisher
    """
    if confusion and options["labels"] is None:
        raise click.UsageError("--confusion needs --labels.")
    refuse_overwriting(output, options["labels"], *options["paths"])

    def rows() -> "pa.Table":
        calls = local_store().maldi.predict([model, *others], **options)
        return _confusion_by_method(calls) if confusion else calls

    emit(rows, file_format, output, rounded)
    if options["save"] is not None:
        say(f"Saved as {options['save']!r}.")


def _confusion_by_method(calls: "pa.Table") -> "pa.Table":
    import pyarrow as pa
    import pyarrow.compute as pc

    from speclib.maldi import confusion_matrix

    def counts(rows: pa.Table) -> pa.Table:
        return confusion_matrix(rows["actual"], rows["predicted"])

    if "method" not in calls.column_names:
        return counts(calls)
    parts = []
    for method in calls["method"].unique().to_pylist():
        matrix = counts(calls.filter(pc.field("method") == method))
        parts.append(matrix.add_column(0, "method", pa.repeat(method, len(matrix))))
    joined = pa.concat_tables(parts, promote_options="default")
    filled = [each.fill_null(0) for each in joined.columns[2:]]
    return pa.table([*joined.columns[:2], *filled], names=joined.column_names)


@click.command()
@click.argument("name", required=False)
@output_options
def predictions(name: str | None, file_format: str | None, output: str | None) -> None:
    """List the saved predictions, or show the calls of one.

    \b
    Example:
      speclib maldi predictions monday -o monday.csv
    """
    if name is None:
        emit(open_store().maldi.predictions(), file_format, output, brief)
    else:
        emit(local_store().maldi.calls(name), file_format, output, rounded)
