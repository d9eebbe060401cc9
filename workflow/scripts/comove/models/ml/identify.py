"""Choosing one among the scales, signs and rotations of the factors that fit equally well."""

import numpy as np

from comove.base.arrays import Array
from comove.models.ml.model import LikelihoodModel, Parameters


def identified(model: LikelihoodModel, vector: Array, like: Parameters | None = None) -> Parameters:
    """The parameters as they are reported, for one vector or for a stack of them.

    Unrestricted loadings are made lower triangular, with the shocks still uncorrelated. Each factor
    gets a variance of 1, and the sign with which it rises with its members, or agrees with `like`.
    """
    values = model.parameters(vector)
    count = len(model.moving)
    if model.rotates:
        spread = np.sqrt(values.shocks)[..., None, :]
        rotation = np.linalg.qr((values.loadings[..., :count, :] * spread).mT)[0]
        values = _mixed(values, rotation.mT / spread)
        values = values._replace(loadings=np.tril(values.loadings))
    spread = np.sqrt(values.covariance.diagonal(axis1=-2, axis2=-1))
    members = values.loadings @ values.covariance * model.membership.to_numpy()
    agreement = (values.loadings * like.loadings if like else members).sum(axis=-2)
    return _mixed(values, np.eye(count) * (np.where(agreement < 0, -1, 1) / spread)[..., None])


def _mixed(values: Parameters, mix: Array) -> Parameters:
    """For the factors mix @ f, whose shocks must be uncorrelated too."""
    unmix = np.linalg.inv(mix)
    return values._replace(
        loadings=values.loadings @ unmix,
        transition=mix @ values.transition @ unmix,
        shocks=(mix**2 * values.shocks[..., None, :]).sum(axis=-1),
        covariance=mix @ values.covariance @ mix.mT,
    )
