"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from tacline import __version__
from tacline.service.api import (
    datasets,
    downloads,
    fisheries,
    health,
    imports,
    jobs,
    observability,
    pages,
    specs,
)
from tacline.service.api.common import Resources
from tacline.service.api.guard import Guard
from tacline.service.api.openapi import complete_openapi
from tacline.service.api.problems import answer_errors_as_problems
from tacline.service.api.watcher import Watcher
from tacline.service.queue.broker import Doorbell
from tacline.service.settings import Settings
from tacline.service.store.database import Database


def create_app(settings: Settings, *, may_be_open: bool = False) -> FastAPI:
    """With `may_be_open`, no key is needed until the first is made."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        database = Database.of(settings)
        watcher = Watcher(database)
        app.state.resources = Resources(settings, database, Doorbell(settings), watcher)
        watching = asyncio.create_task(watcher.run())
        yield
        watching.cancel()
        database.close()

    app = FastAPIOffline(
        title="Tacline",
        summary="Catch advice from tested management procedures",
        description="Catches are in tonnes and years are integers.",
        version=__version__,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    for resource in (
        datasets,
        specs,
        imports,
        jobs,
        downloads,
        fisheries,
        pages,
        health,
        observability,
    ):
        app.include_router(resource.routes)
    app.add_middleware(Guard, settings=settings, may_be_open=may_be_open)
    app.add_middleware(observability.Observed)
    answer_errors_as_problems(app)
    complete_openapi(app)
    return app
