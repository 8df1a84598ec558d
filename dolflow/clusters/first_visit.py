"""Loading the dashboard when someone first opens it, because Bokeh takes most of a second to import."""

from typing import Any

from tornado.web import Application


class FirstVisit(Application):
    """Dask offers it each request that has no route, and then any application that was added after it."""

    def __init__(self, scheduler: Any) -> None:
        super().__init__()
        self._scheduler, self._loaded = scheduler, False

    def find_handler(self, request: Any, **options: Any) -> Any:
        if not self._loaded:
            from distributed.dashboard.scheduler import connect

            self._loaded = True
            connect(self._scheduler.http_application, self._scheduler.http_server, self._scheduler)
        return super().find_handler(request, **options)
