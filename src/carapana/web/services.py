"""What one running server shares among its requests, and the limits on it."""

from typing import Annotated

from fastapi import Depends, Request

from carapana.web.towns import Towns
from carapana.web.workers import Pool


class Services:
    def __init__(self) -> None:
        # Apart, and at falling priority, so that a slider waits for neither an analysis nor a fit.
        self.quick = Pool(2, seconds=30, most_waiting=200)
        self.slow = Pool(2, seconds=180, most_waiting=200, niceness=2)
        self.jobs = Pool(2, seconds=3600, most_waiting=0, niceness=5)
        self.towns = Towns()
        self.papers: dict[str, str] = {}  # by language

    def close(self) -> None:
        self.towns.cancel_jobs()
        for pool in (self.quick, self.slow, self.jobs):
            pool.close()
        self.towns.close()


async def _services(request: Request) -> Services:
    services: Services = request.state.services
    return services


Shared = Annotated[Services, Depends(_services)]
