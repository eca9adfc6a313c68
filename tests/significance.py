"""Statistical assertions. Each fails a correct model once in 10,000 seeds."""

import numpy as np
from scipy import stats

LEVEL = 1e-4
SIGMAS = stats.norm.isf(LEVEL / 2)


def assert_follows(values, law):
    values = np.asarray(values, float).ravel()
    assert len(values) > 100
    assert stats.kstest(values, law.cdf).pvalue > LEVEL


def assert_alike(ours, theirs):
    assert stats.ks_2samp(np.ravel(ours), np.ravel(theirs)).pvalue > LEVEL


def assert_counts_follow(counts, probabilities):
    """Chi-square against P(1), P(2), …, with rare counts pooled."""
    counts, probabilities = np.asarray(counts), np.asarray(probabilities, float)
    observed = np.bincount(counts - 1, minlength=len(probabilities))
    assert len(observed) == len(probabilities)
    assert not observed[probabilities == 0].any()
    expected = probabilities / probabilities.sum() * len(counts)
    common = expected >= 5
    observed = np.append(observed[common], observed[~common].sum())
    expected = np.append(expected[common], expected[~common].sum())
    assert stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue > LEVEL


def assert_mean(values, expected):
    values = np.asarray(values, float)
    assert abs(values.mean() - expected) < SIGMAS * values.std() / np.sqrt(values.size)


def assert_uncorrelated(a, b):
    assert abs(np.corrcoef(a, b)[0, 1]) < SIGMAS / np.sqrt(len(a))
