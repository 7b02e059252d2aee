"""Which integers a step of large neighbourhood search sets free. Each kind is a file and a line."""

from dimod_qudit.search.workers.lns.neighbourhoods.base import Neighbourhood
from dimod_qudit.search.workers.lns.neighbourhoods.connected import Connected
from dimod_qudit.search.workers.lns.neighbourhoods.crossover import Crossover
from dimod_qudit.search.workers.lns.neighbourhoods.exchange import Exchange
from dimod_qudit.search.workers.lns.neighbourhoods.rins import Rins

NEIGHBOURHOODS: list[type[Neighbourhood]] = [Rins, Connected, Exchange, Crossover]
