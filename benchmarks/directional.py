"""Horns aimed at the strongest path, beside NYU WIRELESS TR 2022-001, Tables 3.8 and 4.2."""

import chanmodel as cm

# Beamwidth in degrees, and the measured mean delay spread in ns in LOS and NLOS.
MEASURED = {
    ("InH", 28): (30, 3.9, 10.2),
    ("InH", 73): (15, 3.5, 7.4),
    ("InH", 142): (8, 2.7, 5.7),
    ("UMi", 28): (11, 0.9, 17.9),
    ("UMi", 73): (7, 0.7, 10.3),
    ("UMi", 142): (8, 1.7, 4.5),
}

if __name__ == "__main__":
    print(
        "| Case | Beam | Exponent (measured) | σ in dB (measured) | Delay spread in ns (measured) |"
    )
    for (scenario, ghz), (width, *spreads) in MEASURED.items():
        for condition, measured in zip(("LOS", "NLOS"), spreads, strict=True):
            paths = cm.generate(scenario, ghz * 1e9, 20_000, condition=condition, seed=1)
            seen = cm.directional(paths, cm.horn(width), cm.horn(width))
            fit = cm.analysis.fit_path_loss(seen.distance, seen.path_loss, ghz * 1e9)
            preset = cm.propagation.path_loss_model(f"{scenario}-directional", condition, ghz * 1e9)
            spread = cm.statistics(seen, dynamic_range=30).rms_delay_spread.mean() * 1e9
            print(
                f"| {scenario} {condition} {ghz} GHz | {width}° "
                f"| {fit.exponent:.2f} ({preset.parameters['exponent']:g}) "
                f"| {fit.sigma:.1f} ({preset.sigma:g}) | {spread:.1f} ({measured:g}) |"
            )
