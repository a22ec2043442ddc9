"""Networks for the tests, and power flows on them that share nothing with the package."""

import copy
import warnings
from functools import cache

import numpy as np
import pandapower as pp
import pandapower.networks


def standard(name):
    """A fresh copy of one of pandapower's networks."""
    return copy.deepcopy(_standard(name))


@cache
def _standard(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return getattr(pandapower.networks, name)()


def runpp(net):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # its own networks lack a new column
        pp.runpp(net, numba=False, lightsim2grid=False, tolerance_mva=1e-11)
    return net


def mixed():
    """A small network with one of everything. Its units are `MIXED_UNITS`."""
    return copy.deepcopy(_mixed())


MIXED_UNITS = (("ext_grid", 0), ("gen", 4), ("gen", 7), ("gen", 8), ("gen", 11), ("sgen", 1))


@cache
def _mixed():
    net = pp.create_empty_network(name="mixed", sn_mva=10)
    volts = {10: 110, 11: 110, 12: 110, 13: 110, 20: 20, 21: 20, 30: 10, 40: 110}
    for bus, kv in volts.items():
        pp.create_bus(net, kv, index=bus, min_vm_pu=0.99, max_vm_pu=1.015, in_service=bus != 40)
    pp.create_switch(net, 12, 13, "b")
    for a, b, extra in (
        (10, 40, {}),
        (10, 11, {"parallel": 2}),
        (10, 11, {"in_service": False}),
        (11, 12, {"df": 0.02}),
        (10, 12, {"max_loading_percent": 15}),
        (11, 13, {}),
    ):
        last = pp.create_line(net, a, b, 40, "149-AL1/24-ST1A 110.0", **extra)
    pp.create_switch(net, 13, last, "l", closed=False)
    pp.create_transformer(net, 11, 20, "25 MVA 110/20 kV", tap_pos=-2, max_loading_percent=30)
    pp.create_transformer3w(net, 13, 21, 30, "63/25/38 MVA 110/20/10 kV", max_loading_percent=40)

    q = {"min_q_mvar": -3, "max_q_mvar": 3}
    pp.create_ext_grid(net, 10, 1.02, min_p_mw=-20, max_p_mw=90, **q)
    for index, bus, vm, extra in (
        (4, 12, 1.01, {"name": "north", "scaling": 0.5}),
        (7, 13, 1.01, {}),  # on the same bus, through the switch
        (8, 10, 1.02, {}),  # beside the slack
        (9, 11, 1.0, {"in_service": False}),
        (10, 40, 1.0, {}),  # on a bus that is out of service
        (11, 12, 1.01, {"controllable": False, "scaling": 0.25}),
    ):
        pp.create_gen(net, bus, 12, vm, index=index, min_p_mw=2, max_p_mw=40, **q, **extra)
    pp.create_sgen(net, 20, 8, 1, scaling=0.5)
    pp.create_sgen(net, 21, 4, 2, scaling=0.5, controllable=True, min_p_mw=0, max_p_mw=10)
    pp.create_sgen(net, 21, 50, in_service=False)
    pp.create_load(net, 20, 30, 8, scaling=0.6)
    pp.create_load(net, 21, 15, 4)
    pp.create_load(net, 30, 20, 5)
    pp.create_load(net, 11, 25, 5)
    pp.create_load(net, 11, 99, in_service=False)
    pp.create_load(net, 40, 99)
    pp.create_storage(net, 20, 1.5, 10)
    pp.create_shunt(net, 11, -4, 0.1)
    pp.create_xward(net, 11, 1, 0.5, 0.2, 0.1, 5, 200, 1.0)
    for k, (table, index) in enumerate(MIXED_UNITS):
        if (table, index) != ("gen", 11):
            pp.create_poly_cost(net, index, table, 20 + k, cp0_eur=k, cp2_eur_per_mw2=0.1)
    return net


def dispatched(net, units, outputs, load_scale=1.0):
    """A solved copy of the network with these outputs."""
    net = copy.deepcopy(net)
    net.load.scaling *= load_scale
    for (table, index), output in zip(units, outputs, strict=True):
        if table != "ext_grid":
            net[table].loc[index, "p_mw"] = output / net[table].scaling[index]
    return runpp(net)


def random_outputs(system, count, seed=0):
    return np.random.default_rng(seed).uniform(system.p_min, system.p_max, (count, system.n_units))


# Four buses, with what pandapower's converter gets wrong: a tap on the low-voltage side with
# charging, a phase shift, and two generators on one bus.
CASE4 = """function mpc = case4
%CASE4  It's a test; 100% made up.
mpc.version = '2';
mpc.baseMVA = 100;
%% bus data
mpc.bus = [
\t1\t2\t0\t0\t0\t0\t1\t1\t0\t230\t1\t1.1\t0.9;
\t2\t3\t40\t10\t0\t0\t1\t1\t0\t230\t1\t1.1\t0.9;
\t5\t1\t120\t30\t2\t10\t1\t1\t0\t115\t1\t1.1\t0.9;
\t7\t1\t60\t20\t0\t0\t1\t1\t0\t115\t1\t1.1\t0.9;
];
mpc.gen = [
\t1\t50\t0\t40\t-40\t1.03\t100\t1\t150\t10;
\t2\t0\t0\t90\t-90\t1.02\t100\t0\t100\t10;
\t2\t0\t0\t90\t-90\t1.02\t100\t1\t200\t10;
\t1\t30\t0\t40\t-40\t1.03\t100\t1\t80\t5;
\t7\t20\t6\t10\t-10\t1\t100\t1\t40\t0;
];
mpc.branch = [
\t1\t2\t0.01\t0.08\t0.05\t0\t0\t0\t0\t0\t1\t-360\t360;
\t5\t1\t0.004\t0.1\t0.03\t70\t0\t0\t0.97\t0\t1\t-360\t360;
\t2\t7\t0.005\t0.12\t0\t150\t0\t0\t1.02\t-3\t1\t-360\t360;
\t5\t7\t0.02\t0.09\t0.02\t100\t0\t0\t0\t0\t1\t-360\t360;
\t1\t7\t0.02\t0.09\t0.02\t100\t0\t0\t0\t0\t0\t-360\t360;
];
mpc.gencost = [
\t2\t0\t0\t3\t0.02\t10\t100;
\t2\t0\t0\t3\t0.01\t1\t0;
\t2\t0\t0\t3\t0.03\t14\t50;
\t2\t0\t0\t2\t12\t7\t0;
\t2\t0\t0\t3\t0.1\t15\t0;
];
mpc.bus_name = {
\t'One; % not a comment ]';
\t'It''s two';
\t'Five';
\t'Seven';
};
"""
