"""A run for the tests to kill. It counts in a file the evaluations that it starts."""

import os
import sys
import time

import deap_reopt as reopt

from .support import Bits, rugged, toolbox_for


def run(loop, evaluate=rugged, **options):
    return loop(Bits([0] * 40), toolbox_for(evaluate), max_evals=800, batch=3, rng=7, **options)


if __name__ == "__main__":
    bill = os.open(sys.argv[3], os.O_WRONLY | os.O_APPEND | os.O_CREAT)

    def billed(bits):
        os.write(bill, b".")
        time.sleep(0.0005)
        return rugged(bits)

    print(flush=True)
    run(getattr(reopt, sys.argv[1]), billed, checkpoint=sys.argv[2])
