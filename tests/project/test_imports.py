"""import-linter holds the layers and the circles among siblings. It does not see those through a package's __init__."""

from graphlib import TopologicalSorter

import grimp


def test_no_module_imports_itself_by_way_of_others():
    """Imports inside functions count. Those made only for annotations never run, and do not."""
    graph = grimp.build_graph("dolflow", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "dolflow.tables.workbook" in imports["dolflow.tables.read"]  # made inside a function
    TopologicalSorter(imports).prepare()  # raises CycleError, with the circle
