"""Routes that list MALDI-TOF sets, models and saved predictions. SQL gives their contents."""

from fastapi import APIRouter, Response

from speclib_api.replies import Tabular, table_of
from speclib_schema.maldi import MODEL_SUMMARY, PREDICTION_SUMMARY, SET_SUMMARY

router = APIRouter(prefix="/maldi", tags=["MALDI-TOF"])


@router.get("/sets", responses=table_of("MaldiSet", SET_SUMMARY))
def list_maldi_sets(table: Tabular) -> Response:
    """The sets of labelled spectra."""
    with table.host.listings.turn():
        return table.reply(table.host.store.maldi.sets())


@router.get("/models", responses=table_of("MaldiModel", MODEL_SUMMARY))
def list_maldi_models(table: Tabular) -> Response:
    """The classifiers, with their out-of-fold accuracy."""
    with table.host.listings.turn():
        return table.reply(table.host.store.maldi.models())


@router.get("/predictions", responses=table_of("MaldiPrediction", PREDICTION_SUMMARY))
def list_maldi_predictions(table: Tabular) -> Response:
    """The saved predictions."""
    with table.host.listings.turn():
        return table.reply(table.host.store.maldi.predictions())
