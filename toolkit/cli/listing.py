"""`list`."""

from collections.abc import Iterator

from pydantic import BaseModel

from satchel.agents.checkpoint import read_card, shipped_agents
from satchel.catalogue import entry, keys, registered_configs
from satchel.cli.terminal import print_table
from satchel.problems.reading import all_settings, formats
from satchel.training.config import read_config
from satchel.training.run_folder import shipped_configs


def show_catalogue() -> None:
    for key in keys():
        found = entry(key)
        problem = found.problem
        print(f"{key}: {problem.title}")
        rows = [("  formats", ", ".join(formats(problem))), ("  settings", ", ".join(all_settings(problem)) or "none")]
        rows.append(("  methods", "each also takes time_limit, in seconds"))
        for name, method in found.offered.items():
            rows += [(f"    {name}", method.summary), *_options(method.options)]
        rows.append(("  distributions", "each also takes size, and weight within a mixture"))
        for name, distribution in problem.distributions.items():
            rows += [(f"    {name}", (distribution.__doc__ or "").splitlines()[0]), *_options(distribution)]
        rows.append(("    PATH", "The instances in a file or folder; within a mixture, files:path=PATH."))
        print_table(("", ""), rows, left=2)

    print("\nconfigs")
    rows = []
    for name, path in shipped_configs().items():
        config = read_config(path, {})
        budget = f"{config.minutes:g} minutes" if config.minutes else f"{config.rounds:,} rounds"
        rows.append((f"  {name}", f"{config.problem}, {budget}"))
    rows += [(f"  {key}", f"{key}, from its plug-in") for key in registered_configs()]
    print_table(("", ""), rows, left=2)

    print("\nagents")
    cards = {name: read_card(path) for name, path in shipped_agents().items()}
    print_table(("", ""), [(f"  {name}", card.environment) for name, card in cards.items()], left=2)


def _options(model: type[BaseModel]) -> Iterator[tuple[str, str]]:
    for name, field in model.model_fields.items():
        if name not in ("time_limit", "size"):
            yield f"      {name}={'' if field.default is None else field.default}", field.description or ""
