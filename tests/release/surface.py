"""The public surface, as one line for each thing that a user's program may rely on.

`python -m tests.release.surface` adds what is new to surface.txt. It takes nothing away.
"""

import dataclasses
import inspect
import tempfile
from pathlib import Path

import click

import speclib
import speclib.maldi
import speclib.psm
from speclib.curation.options import ImportOptions
from speclib.identify.options import SEARCH_SETTINGS, IdentifyOptions
from speclib.library.finding.criteria import Criteria
from speclib.maldi.options import STAGES
from speclib.maldi.stored.facade import Maldi
from speclib.nist.stored import Nist
from speclib.psm.stored import importing as psm_importing
from speclib.psm.stored.chain import Psms
from speclib.psm.stored.identifications import Identifications
from speclib.psm.thresholds.optimize import Goal, Optimum
from speclib.search.query_options import QueryOptions
from speclib.search.settings import Settings
from speclib_api.app import create_app
from speclib_api.host import Host
from speclib_api.limits import Limits
from speclib_cli.main import main as command_line
from speclib_schema import tables, upkeep

RECORD = Path(__file__).with_name("surface.txt")
# Classes that users reach through a store, by the names that they know.
_REACHED = {
    "Store.psm": Identifications,
    "Store.maldi": Maldi,
    "Store.nist": Nist,
    "Psms": Psms,
    "Optimum": Optimum,
}
# What `**options` stands for.
_KEYWORDS = {
    "import_library": [ImportOptions],
    "search": [Settings, QueryOptions],
    "identify": [IdentifyOptions, QueryOptions],
    "find": [Criteria],
    "psm.import_files": [psm_importing.ImportOptions],
    "optimize": [Goal],
    "maldi": STAGES,
}


def python_lines():
    for module in (speclib, speclib.psm, speclib.maldi):
        for name in module.__all__:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name), True)
    for name, kind in _REACHED.items():
        yield from _described(name, kind, False)
    for name, kinds in _KEYWORDS.items():
        for field in (field for kind in kinds for field in dataclasses.fields(kind)):
            default = "" if field.default is dataclasses.MISSING else f"={field.default!r}"
            yield f"keyword of {name}: {field.name}{default}"
    yield from (f"keyword of identify: {name}" for name in SEARCH_SETTINGS)


def _described(name, thing, is_called):
    yield f"python {name}"
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        return
    if is_called and callable(thing):
        parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        yield f"python {name} requires {[p.name for p in named if p.default is p.empty]}"
        for place, each in enumerate(parameters, 1):
            position = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
            yield f"python {name}({each.replace(annotation=each.empty)}){position}"
    if inspect.isclass(thing):
        for member in {*vars(thing), *vars(thing).get("__annotations__", [])}:
            if not member.startswith("_") or member in ("__len__", "__iter__"):
                yield from _described(f"{name}.{member}", getattr(thing, member, None), True)


def command_lines(command=command_line, name="speclib"):
    yield f"command {name} requires {[p.opts[-1] for p in _options(command) if p.required]}"
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    for place, each in enumerate(arguments, 1):
        kind = "many" if each.nargs == -1 else "one" if each.required else "optional"
        yield f"command {name} argument {place}: {kind}"
        yield from (f"command {name} argument {place}: {one}" for one in _choices(each))
    for option in _options(command):
        for flag in (*option.opts, *option.secondary_opts):
            values = [""] if option.is_flag else [f" {one}" for one in _choices(option) or ["X"]]
            yield from (f"command {name} {flag}{value}" for value in values)
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, f"{name} {word}")


def _options(command):
    return [each for each in command.params if isinstance(each, click.Option)]


def _choices(parameter):
    return getattr(parameter.type, "choices", ())


def route_lines(store):
    document = create_app(Host(store.path, Limits())).openapi()

    def fields(schema, prefix):
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        if prefix.startswith("body") and "properties" in schema:
            yield f"{prefix} requires {schema.get('required', [])}"
        yield from (f"{prefix}={value}" for value in schema.get("enum", []))
        for inner in (*schema.get("anyOf", []), *filter(None, [schema.get("items")])):
            yield from fields(inner, prefix)
        for name, inner in schema.get("properties", {}).items():
            yield f"{prefix}.{name}"
            yield from fields(inner, f"{prefix}.{name}")

    for path, methods in document["paths"].items():
        for method, route in methods.items():
            parameters = [each for each in route.get("parameters", []) if each["in"] == "query"]
            lines = [f"requires {[each['name'] for each in parameters if each['required']]}"]
            for each in parameters:
                lines += [f"?{each['name']}", *fields(each["schema"], f"?{each['name']}")]
            for prefix, part in (
                ("body", route.get("requestBody", {})),
                ("reply", route["responses"]["200"]),
            ):
                for media_type, content in part.get("content", {}).items():
                    lines += [f"{prefix} {media_type}", *fields(content.get("schema", {}), prefix)]
            yield from (f"route {method.upper()} {path} {line}" for line in lines)


def column_lines(store):
    columns = "SELECT table_name, column_name, data_type FROM information_schema.columns"
    for row in store.sql(f"{columns} WHERE table_schema = 'main'").to_pylist():
        yield "sql {table_name}.{column_name} {data_type}".format(**row)
    yield from (f"column of check: {name}" for name in upkeep.DAMAGE.names)
    yield from (f"column of diff: {name}" for name in tables.DIFFERENCE.names)
    yield from (f"column of spectra add: {name}" for name in tables.ADDITION.names)
    yield from (f"column of gc: {name}" for name in upkeep.GARBAGE.names)


def current_surface():
    with tempfile.TemporaryDirectory() as folder:
        store = speclib.open(folder)
        with store._folder.writing(create=True):
            pass
        return {*python_lines(), *command_lines(), *route_lines(store), *column_lines(store)}


def recorded_surface():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    RECORD.write_text(
        "".join(f"{line}\n" for line in sorted(recorded_surface() | current_surface()))
    )
