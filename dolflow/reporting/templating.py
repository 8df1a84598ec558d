"""What every page is made with: users' text is escaped, and the report's style and macros are at hand."""

import base64

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from dolflow.reporting import labels


def page_environment(*packages: str) -> Environment:
    """For the templates of `packages`, and those of the report."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, "dolflow.reporting")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda image: base64.b64encode(image).decode()
    environment.globals["labels"] = labels
    return environment
