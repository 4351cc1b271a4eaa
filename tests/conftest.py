import gc
import os
import random
from collections import defaultdict

import pytest
from hypothesis import settings

from deap_reopt.strategies.guided.learning.balance import Balance
from deap_reopt.strategies.guided.portfolio import Portfolio
from deap_reopt.strategies.guided.tables.table_survey import TableSurvey

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers already use every core.


def pytest_collection_finish():
    gc.freeze()  # Otherwise each full collection goes through all that the tests have imported.


@pytest.fixture(autouse=True)
def _seeded():
    random.seed(0)


@pytest.fixture
def no_balance(monkeypatch):
    """For tests of other mechanisms, where its fits would take a third of the time and lose."""
    monkeypatch.setattr(Balance, "suits", lambda genome: False)


@pytest.fixture
def no_table(monkeypatch):
    """For tests that count another mechanism's evaluations, which its checks would disturb."""
    monkeypatch.setattr(TableSurvey, "if_suited", lambda shop: None)


@pytest.fixture
def batches(monkeypatch):
    """The lists of points that each way of the guided search has asked for, by its name."""
    turn, by_way = Portfolio.turn, defaultdict(list)

    def spy(self, shares):
        for points in turn(self, shares):
            if points:
                by_way[self.current].append(points)
            yield points

    monkeypatch.setattr(Portfolio, "turn", spy)
    return by_way
