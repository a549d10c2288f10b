"""The stored tables and SQL views of MALDI-TOF sets, models and saved predictions."""

import pyarrow as pa

from speclib_schema.tables import COUNT, NUMBER, ORDINAL, TEXT, TEXT_MAP, TIME, column
from speclib_schema.view import View

# Raised when a model's arrays or settings change their meaning.
MODEL_FORMAT = 1

_SET = column("set_name", TEXT, "Name of the set")
_SPECTRUM_NO = column("spectrum_no", ORDINAL, "Position in the set, from 1")
_MODEL = column("model", TEXT, "Name of the model")
_FILE = column("file", TEXT, "File or Bruker folder; with #id, one scan of a file")
_REPEAT = column("repeat", COUNT, "Repeat of the cross-validation, from 1")
_PREDICTED = column("predicted", TEXT, "Class called; null if there is no call")
_SPECLIB_VERSION = column("speclib_version", TEXT, "Version of speclib that made it")

SET_SUMMARY = pa.schema(
    [
        column("name", TEXT, "Name of the set"),
        column("spectra", ORDINAL, "Number of spectra stored"),
        column("left_out", ORDINAL, "Number of spectra that were empty or unreadable"),
        column("label_columns", pa.list_(TEXT), "Columns of the labels table, besides file"),
        column("imported_at", TIME, "When it was imported"),
        column("description", TEXT, "Description given at import"),
        column("settings", TEXT, "Processing behind maldi_peaks, defaults included, as JSON"),
        _SPECLIB_VERSION,
    ]
)
SET_SPECTRA = pa.schema(
    [
        _SET,
        _SPECTRUM_NO,
        _FILE,
        column("labels", TEXT_MAP, "Its row of the labels table, without the empty cells"),
        column("labelled_as", TEXT, "The cell `file` of that row, which replicates may share"),
        column("points", COUNT, "Number of raw points"),
        column("peaks", COUNT, "Number of peaks"),
    ]
)
SET_PROFILES = pa.schema(
    [
        _SET,
        _SPECTRUM_NO,
        column("mz", pa.list_(NUMBER), "Raw m/z, rising"),
        column("intensity", pa.list_(NUMBER), "Raw intensities"),
    ]
)
SET_PEAKS = pa.schema(
    [
        _SET,
        _SPECTRUM_NO,
        column("mz", NUMBER, "m/z after alignment"),
        column("bin_mz", NUMBER, "m/z of the bin that it shares with peaks of other spectra"),
        column("intensity", NUMBER, "Height after processing"),
        column("snr", NUMBER, "Height divided by the noise"),
    ]
)
SET_NOTES = pa.schema(
    [
        _SET,
        _FILE,
        column("severity", TEXT, "refused if a spectrum is left out, or else warning"),
        column("kind", TEXT, "Kind of problem, such as no label or empty spectrum"),
        column("message", TEXT, "What is wrong, and where"),
    ]
)

MODEL_SUMMARY = pa.schema(
    [
        column("name", TEXT, "Name of the model"),
        column("kind", TEXT, "rf, linear, nnet, svm, xgb or fast"),
        column(
            "set_name", TEXT, "Set that it was trained on, which may since be replaced or removed"
        ),
        column("label", TEXT, "Label column that it predicts"),
        column("group_column", TEXT, "Label column that kept replicates in one fold, if any"),
        column("spectra", ORDINAL, "Number of spectra that it was trained on"),
        column("selected_mz", COUNT, "Number of m/z that it uses"),
        column("accuracy", NUMBER, "Out-of-fold accuracy"),
        column("kappa", NUMBER, "Out-of-fold Cohen's kappa"),
        column("trained_at", TIME, "When it was trained"),
        column("classes", pa.list_(TEXT), "Classes that it can call"),
        column(
            "average_column", TEXT, "Label column that training spectra were averaged by, if any"
        ),
        column("parameters", TEXT, "Parameters that tuning chose, as JSON"),
        column("settings", TEXT, "Every option, defaults included, as JSON"),
        column("notes", pa.list_(TEXT), "Caveats of its selection and training"),
        column("model_format", COUNT, "Version of the layout of its arrays"),
        column("trained_with", TEXT_MAP, "Versions of the libraries that trained it"),
        _SPECLIB_VERSION,
    ]
)
MODEL_MZ = pa.schema(
    [
        _MODEL,
        column("mz", NUMBER, "m/z of a bin"),
        column("selected", pa.bool_(), "Whether the classifier uses it"),
        column("score", NUMBER, "Test statistic, importance or loading; higher is better"),
        column("p", NUMBER, "p-value, if a test selected"),
        column("adjusted_p", NUMBER, "Benjamini-Hochberg p-value times pi0"),
        column("pi0", NUMBER, "Estimated share of all m/z that do not differ between classes"),
    ]
)
MODEL_SCORES = pa.schema(
    [
        _MODEL,
        _REPEAT,
        column("fold", COUNT, "Held-out fold, from 1; null for all folds of the repeat together"),
        column("metric", TEXT, "accuracy, kappa, f1, adjusted_rand or mcc"),
        column("value", NUMBER, "Score; null where a fold of one class leaves it undefined"),
    ]
)
MODEL_HELD_OUT = pa.schema(
    [
        _MODEL,
        _REPEAT,
        column("fold", COUNT, "Fold that held it out, from 1"),
        _FILE,
        column("actual", TEXT, "Its label"),
        _PREDICTED,
    ]
)
MODEL_ARRAYS = pa.schema(
    [
        column("name", TEXT, "Role of the array in the model"),
        column("shape", pa.list_(ORDINAL), "Length of each axis"),
        column("numbers", pa.list_(NUMBER), "Values by row, if they are real numbers"),
        column("integers", pa.list_(ORDINAL), "Values by row, if they are whole numbers"),
        column("text", TEXT, "The value, if it is text"),
    ]
)

PREDICTION_SUMMARY = pa.schema(
    [
        column("name", TEXT, "Name of the saved prediction"),
        column("models", pa.list_(TEXT), "Models used, which may since be replaced or removed"),
        column("spectra", ORDINAL, "Number of spectra"),
        column("saved_at", TIME, "When it was saved"),
        column("models_trained_at", pa.list_(TIME), "When each of those models was trained"),
        column("columns", pa.list_(TEXT), "Columns of the table that predict gave"),
        _SPECLIB_VERSION,
    ]
)
PREDICTION_CALLS = pa.schema(
    [
        column("prediction", TEXT, "Name of the saved prediction"),
        _FILE,
        column("method", TEXT, "Name of a model, comb_fisher or max_vote"),
        _PREDICTED,
        column("actual", TEXT, "Its label, if a labels table was given"),
        column(
            "scores",
            pa.map_(TEXT, NUMBER),
            "Probability by class; from a fast model, p_not_in_DB, r_squared and aic_margin",
        ),
        column("warnings", pa.list_(TEXT), "Why there is no call, or why it is in doubt"),
    ]
)

# By stored table: its schema, its view, and what a row is.
_TABLES = {
    "set_summary": (SET_SUMMARY, "sets", "A set of labelled MALDI-TOF spectra"),
    "set_spectra": (SET_SPECTRA, "spectra", "A spectrum of a MALDI-TOF set, with its labels"),
    "set_profiles": (SET_PROFILES, "profiles", "The raw points of a MALDI-TOF spectrum"),
    "set_peaks": (SET_PEAKS, "peaks", "A peak of a processed MALDI-TOF spectrum"),
    "set_notes": (SET_NOTES, "notes", "Something refused or warned of in a MALDI-TOF import"),
    "model_summary": (MODEL_SUMMARY, "models", "A MALDI-TOF classifier"),
    "model_mz": (MODEL_MZ, "model_mz", "An m/z that a MALDI-TOF model could select"),
    "model_scores": (MODEL_SCORES, "scores", "A cross-validation score of a MALDI-TOF model"),
    "model_held_out": (MODEL_HELD_OUT, "held_out", "An out-of-fold call of a training spectrum"),
    "prediction_summary": (PREDICTION_SUMMARY, "predictions", "A saved run of maldi predict"),
    "prediction_calls": (PREDICTION_CALLS, "calls", "A call of a saved MALDI-TOF prediction"),
}

STORED_TABLES = {f"maldi_{table}": schema for table, (schema, _, _) in _TABLES.items()}
VIEWS = tuple(
    View(f"maldi_{view}", description, list(schema), f"{{maldi_{table}}} t")
    for table, (schema, view, description) in _TABLES.items()
)
