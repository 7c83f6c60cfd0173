import gc


def pytest_collection_finish():
    """All that the imports made is here to stay, so no collection needs to read it, in a forked trial least of all."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)
