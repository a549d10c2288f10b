import httpx
from click.testing import CliRunner

from speclib_cli.main import main
from tests.maldi.builders import UNKNOWNS
from tests.servers import serving


def test_the_server_lists_sets_models_and_predictions(store, lab):
    lab.train("sim", "quick", label="species", group="strain", model="fast")
    lab.predict("quick", UNKNOWNS, save="monday")
    with serving(store) as url:
        for route, name in (("sets", "sim"), ("models", "quick"), ("predictions", "monday")):
            rows = httpx.get(f"{url}/api/v1/maldi/{route}").json()["rows"]
            assert [row["name"] for row in rows] == [name]
            local, remote = (
                CliRunner().invoke(main, [*place, "maldi", route]).stdout
                for place in (["--store", str(store.path)], ["--server", url])
            )
            assert name in local and remote == local
