"""Settings, read from environment variables that start with TACLINE_."""

from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import quote

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

LEASE_SECONDS, CONNECTIONS = 15.0, 10


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TACLINE_", env_ignore_empty=True, frozen=True)

    database_url: Annotated[str, Field(repr=False)] = ""
    broker_url: Annotated[str, Field(repr=False)] = ""
    database_connections: Annotated[int, Field(ge=1)] = CONNECTIONS
    lease_seconds: Annotated[float, Field(ge=1)] = LEASE_SECONDS
    sweep_seconds: Annotated[float, Field(gt=0)] = 2.0
    max_attempts: Annotated[int, Field(ge=1)] = 5
    max_upload_mb: Annotated[float, Field(gt=0)] = 200.0
    max_queued_jobs: Annotated[int, Field(ge=1)] = 200
    start_method: Literal["fork", "spawn"] | None = None

    def embedded_in(self, folder: Path) -> Self:
        """Fill in a store and a broker inside `folder`, where none is set."""
        files = f"sqlite:///{quote(str(folder), errors='surrogateescape')}"
        database = self.database_url or f"{files}/tacline.sqlite"
        broker = self.broker_url or f"sqla+{files}/broker.sqlite"
        return self.model_copy(update={"database_url": database, "broker_url": broker})
