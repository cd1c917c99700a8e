"""Settings, read from environment variables that start with TACLINE_."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TACLINE_", env_ignore_empty=True, frozen=True)

    database_url: Annotated[str, Field(repr=False)] = ""
    broker_url: Annotated[str, Field(repr=False)] = ""
    lease_seconds: Annotated[float, Field(ge=1)] = 15.0
    sweep_seconds: Annotated[float, Field(gt=0)] = 2.0
    max_attempts: Annotated[int, Field(ge=1)] = 5
    max_upload_mb: Annotated[float, Field(gt=0)] = 200.0
    max_queued_jobs: Annotated[int, Field(ge=1)] = 200

    def embedded_in(self, folder: Path) -> Self:
        """Fill in a store and a broker inside `folder`, where none is set."""
        return self.model_copy(
            update={
                "database_url": self.database_url or f"sqlite:///{folder / 'tacline.sqlite'}",
                "broker_url": self.broker_url or f"sqla+sqlite:///{folder / 'broker.sqlite'}",
            }
        )


class ClientSettings(BaseSettings):
    """For the commands that call a service. A key is not an option, where `ps` would show it."""

    model_config = Settings.model_config

    api_key: Annotated[str, Field(repr=False)] = ""
    patience_seconds: Annotated[float, Field(ge=0)] = 30.0
