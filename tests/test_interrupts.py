"""Ctrl-C reaches a long call of the library."""

import signal
import threading

import numpy as np
import pytest

import slowfold as sf


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("exact_layer", [False, True])
def test_a_scan_stops_part_way(workers, exact_layer):
    pair = sf.Oscillators((0.3, 0.4), (1.0, 1.2))
    k = np.geomspace(1e290, 1e300, 200_000) if exact_layer else np.broadcast_to(0.05, 2**24)
    out = np.zeros((k.size, 4), complex)
    main = threading.main_thread().ident

    def interrupt_once_started():
        while out[0, 0] == 0:
            pass
        signal.pthread_kill(main, signal.SIGINT)

    before = threading.active_count()
    watcher = threading.Thread(target=interrupt_once_started, daemon=True)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may ignore it
    watcher.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            pair.eigenvalues(k, workers=workers, out=out)
    finally:
        signal.signal(signal.SIGINT, handler)
    watcher.join()
    assert not (out[-1].real < 0).all()
    assert threading.active_count() == before
