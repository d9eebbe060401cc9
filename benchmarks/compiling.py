"""The CPU time of compiling, at first and for fewer factors, against a study's sweeps."""

import os
import tempfile
import time

from shared import set_up, study_model, warmed_up, with_factors

SWEEPS = 4 * 22_000


def main() -> None:
    model, times = study_model("great-moderation", set_up(__doc__).mirror), {}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["COMOVE_CACHE"] = folder
        for name, own in ("from nothing", model), ("one factor fewer", with_factors(model, 1)):
            started = time.process_time()
            warmed_up(own, 0)
            times[name] = time.process_time() - started
    sampler, started = warmed_up(model), time.process_time()
    sampler.advance(SWEEPS // 20)
    sweeps = 20 * (time.process_time() - started)
    for name, seconds in times.items():
        print(
            f"{name:20}{seconds:5.1f} s, {seconds / sweeps:.2f} times the {sweeps:.1f} s of sweeps"
        )


if __name__ == "__main__":
    main()
