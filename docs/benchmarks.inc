.. Written by `python -m benchmarks` from benchmarks.json. Do not edit.

.. list-table:: Targets
   :header-rows: 1

   * - Case
     - Target
     - Measured
     - Measured / target
     - Verdict
   * - 2,016 h, deterministic, 0.1%
     - At least 3 times as fast as the one LP
     - 2.5 times (15.7 s against 39.3 s by hipo)
     - 0.84
     - **missed**
   * - 8,760 h, deterministic, 0.1%
     - At least 25 times as fast as the one LP
     -
     -
     - not measured
   * - 8,760 h, deterministic, 0.1%
     - At most 45 s
     - 44.8 s, gap 0.10%
     - 1.00
     - met
   * - 8,760 h, deterministic, 0.1%
     - At most 1.5 GB
     - 0.69 GB
     - 0.46
     - met
   * - 8,760 h, deterministic, 0.1%
     - Reading and building at most 10%
     - 3.0% (1.4 s)
     - 0.30
     - met
   * - 72 h, 3 x 3, 0.1%
     - At least 10 times as fast as the one LP
     -
     -
     - not measured
   * - 2,016 h, 12 x 3, 2.5%
     - At most 120 s
     - 40.3 s, gap 0.42%
     - 0.34
     - met
   * - 2,016 h, 12 x 3, 2.5%
     - At most 2 GB
     - 0.57 GB
     - 0.28
     - met
   * - 2,016 h, 12 x 3, 1%
     - At most 120 s
     - 40.9 s, gap 0.64%
     - 0.34
     - met
   * - 8,760 h, 52 x 3, 1%, single_year_b
     - At most 600 s
     - 173.8 s, gap 0.84%
     - 0.29
     - met
   * - 8,760 h, 52 x 3, 1%, single_year_b
     - At most 4 GB
     - 2.69 GB
     - 0.67
     - met
   * - 8,760 h, 52 x 3, 1%, Germany
     - At most 600 s
     -
     -
     - not measured
   * - 8,760 h, 52 x 3, 1%, Germany
     - At most 4 GB
     -
     -
     - not measured
   * - 8,760 h, 52 x 3, 1%, business park
     - At most 600 s
     - 49.2 s, gap 0.16%
     - 0.08
     - met
   * - 8,760 h, 52 x 3, 1%, business park
     - At most 4 GB
     - 2.25 GB
     - 0.56
     - met
   * - 8,760 h, 52 x 3, 1%, synthetic example
     - At most 600 s
     -
     -
     - not measured
   * - 8,760 h, 52 x 3, 1%, synthetic example
     - At most 4 GB
     -
     -
     - not measured
   * - 8,760 h, 52 x 3, 1%, other realizations
     - At most 600 s
     -
     -
     - not measured
   * - 8,760 h, 52 x 3, 1%, other realizations
     - At most 4 GB
     -
     -
     - not measured
   * - 8,760 h, deterministic, by workers
     - 2 workers at least 1.6 times as fast as 1
     -
     -
     - not measured
   * - 8,760 h, deterministic, by workers
     - At least 80% inside HiGHS, with 1 worker
     -
     -
     - not measured
   * - 2,016 h, 12 x 3, by workers
     - 2 workers at least 1.6 times as fast as 1
     -
     -
     - not measured
   * - 2,016 h, 12 x 3, by workers
     - At least 80% inside HiGHS, with 1 worker
     -
     -
     - not measured
   * - 120 daily stages against 12
     - Time per iteration at most 12 times
     -
     -
     - not measured
   * - 120 daily stages against 12
     - Memory beyond imports at most 12 times
     -
     -
     - not measured
   * - 30 realizations against 3
     - Time per iteration at most 12 times
     -
     -
     - not measured
   * - 30 realizations against 3
     - Memory beyond imports at most 12 times
     -
     -
     - not measured
   * - 8,760 h, deterministic, 0.1%, 30 synthetic sites
     - Converges
     -
     -
     - not measured

.. list-table:: Runs
   :header-rows: 1

   * - Run
     - Status
     - Seconds
     - Peak GB
     - Gap
     - Iterations
   * - ``quarter``
     - converged
     - 40.9
     - 0.58
     - 0.64%
     - 39
   * - ``quarter-deterministic``
     - converged
     - 15.7
     - 0.30
     - 0.07%
     - 46
   * - ``quarter-deterministic/hipo``
     - converged
     - 39.3
     - 0.50
     - 0.00%
     - 1
   * - ``quarter-deterministic/ipx``
     - timed out
     - 70.0
     - 0.39
     -
     - 0
   * - ``quarter-deterministic/simplex``
     - timed out
     - 70.1
     - 0.37
     -
     - 0
   * - ``quarter-rough``
     - converged
     - 40.3
     - 0.57
     - 0.42%
     - 37
   * - ``year``
     - converged
     - 173.8
     - 2.69
     - 0.84%
     - 48
   * - ``year-deterministic``
     - converged
     - 44.8
     - 0.69
     - 0.10%
     - 51
   * - ``year-park``
     - converged
     - 49.2
     - 2.25
     - 0.16%
     - 15

Measured on AMD EPYC, 2 cores, with sddp 0.1.0, Linux, Python 3.11.7, highspy 1.16.0, numpy 2.4.6, scipy 1.17.1, pyomo 6.11.0.
