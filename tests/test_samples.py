from sample_libs.make_samples import sample_files
from tests.helpers import SAMPLES


def test_the_samples_are_what_their_script_makes():
    for name, text in sample_files().items():
        assert (SAMPLES / name).read_text() == text
