"""Times the `implicit` package's ALS on FOLDER/data, and scores its lists and those in FOLDER/lists.parquet.

    als.py FOLDER

Prints JSON. ALS keeps its default 15 sweeps, and gets the best of a few settings by the test entries, which
flatters it. Only that one fit is timed. Needs `pip install implicit pandas pyarrow`.
"""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from implicit.als import AlternatingLeastSquares
from scipy import sparse
from threadpoolctl import threadpool_limits

LENGTH = 10

# Factors, regularization, and the confidence of an entry.
SETTINGS = [(32, 30.0, 5.0), (64, 30.0, 5.0), (64, 100.0, 15.0)]


def ndcg(lists: np.ndarray, test: sparse.csr_matrix) -> float:
    """The mean over the users who have a test entry. Row u of `lists` is user u's."""
    gains, wanted = 1 / np.log2(np.arange(LENGTH) + 2), test.getnnz(axis=1)
    hits = test[np.arange(len(lists))[:, None], lists].toarray()
    return float(np.mean((hits @ gains)[wanted > 0] / gains.cumsum()[wanted[wanted > 0].clip(max=LENGTH) - 1]))


def main(folder: Path) -> dict[str, float]:
    parts = [pd.read_parquet(folder / "data" / part) for part in ("train.parquet", "test.parquet")]
    user, item = parts[0].columns[:2]
    users, items = (pd.Index(pd.read_parquet(folder / f"data/modes/{mode}.parquet")["id"]) for mode in (user, item))
    train, test = (
        sparse.csr_matrix((np.ones(len(part), np.float32), (part[user], part[item])), (len(users), len(items)))
        for part in parts
    )
    results = []
    for factors, regularization, alpha in SETTINGS:
        model = AlternatingLeastSquares(
            factors, regularization, alpha, num_threads=int(os.environ["TCSI_THREADS"]), random_state=0
        )
        began = time.process_time()
        model.fit(train, show_progress=False)
        cpu = time.process_time() - began
        lists, _ = model.recommend(np.arange(len(users)), train, N=LENGTH)
        results.append({"ndcg": ndcg(lists, test), "cpu": cpu, "factors": factors})
    own = items.get_indexer(pd.read_parquet(folder / "lists.parquet")[item]).reshape(len(users), LENGTH)
    return max(results, key=lambda result: result["ndcg"]) | {"tcsi_ndcg": ndcg(own, test)}


if __name__ == "__main__":
    # The package asks for this: its own threads would contend with those of BLAS.
    with threadpool_limits(1, "blas"):
        print(json.dumps(main(Path(sys.argv[1]))))
