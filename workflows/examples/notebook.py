"""Exploring with a live Client. Each `# %%` starts a cell in Jupyter or VS Code.

python workflows/examples/notebook.py --out out/notebook
"""

# %%
import argparse
from pathlib import Path

import xarray as xr
from distributed import Client

import dolflow

parser = argparse.ArgumentParser(description="Exploring with a live Client.")
parser.add_argument("--out", type=Path, default=Path("out/notebook"))
parser.add_argument("--quick", action="store_true", help="few draws")
options, _ = parser.parse_known_args()

client = Client(processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0")
print(client.dashboard_link)

# %% A study is a dict with the keys of a study file.
study = {
    "scenarios": ["residential", "wind-regina"],
    "phi": {"start": 0.2, "stop": 2.0, "step": 0.1},
    "max_draws": 5 if options.quick else 500,
    "models": {"canadian": {"draws": "hemlock", "bic": -6188}, "gamma": {"draws": "hemlock", "bic": -6184}},
}
results = dolflow.run(study, options.out, client=client)
print(results["summary"]["beta_mean"].sel(phi=0.9).to_pandas())

# %% Other priors need only the averaging, so this is instant.
study["models"]["gamma"]["prior"] = 10
print(dolflow.run(study, options.out, client=client)["summary"]["weight"].to_pandas())

# %% Which φ reaches β = 3, and what is K_D?
answer = dolflow.design(options.out, 3.0, client=client).sel(model="bma", target_beta=3.0, drop=True)
print(answer[["phi", "phi_lower", "phi_upper", "k_d"]].to_pandas())

# %% Every draw's p_F is in the store, beside its parameters.
store = xr.open_zarr(options.out / "study.zarr").sel(model="canadian", scenario="residential", phi=0.9).load()
print("Correlation of p_F with mu_sigma0:", float(xr.corr(store.p_f, store.theta.sel(parameter="mu_sigma0"))))
client.close()
