#pragma once

#include "arrays.h"
#include "errors.h"
#include "file.h"

#include <ns3/double.h>
#include <ns3/mobility-model.h>
#include <ns3/node.h>
#include <ns3/simulator.h>

#include <algorithm>
#include <map>

// Which snapshot of the export joins two nodes now, and how their arrays are mounted.
namespace ns3::chanmodel
{

/// In the pairs below, 0 is the end that transmits in the export, whichever sends now.
struct Link
{
    const Snapshot& snapshot;
    uint64_t serial; ///< differs for every snapshot that was read
    bool reversed;   ///< whether the first node that was asked for is end 1
    std::array<uint32_t, 2> nodes;
    std::array<size_t, 2> devices;
    Time start;                  ///< of the snapshot
    std::array<Vector, 2> shift; ///< how far each end has moved since, in wavelengths
    double scattererShift = 0;   ///< the same for a scatterer of 1 m/s, or 0 if none moves

    /// What that motion adds to the phase of a path, in turns.
    double DopplerTurns(const Path& path) const
    {
        return Dot(path.direction[0], shift[0]) + Dot(path.direction[1], shift[1]) +
               2 * path.scattererVelocity * scattererShift;
    }
};

/// A path's gain between two elements (3GPP TR 38.901, 7.5-22).
inline Complex
PolarizedGain(const Path& path, const Field& sent, const Field& received)
{
    Complex gain = 0;
    for (size_t i = 0; i < 4; ++i)
    {
        gain += received[i / 2] * sent[i % 2] * path.coupling[i];
    }
    return gain * path.gain;
}

inline uint32_t
NodeOf(const Ptr<const MobilityModel>& mobility)
{
    const auto node = mobility ? mobility->GetObject<Node>() : nullptr;
    CHANMODEL_REQUIRE(node, "links are found by node; aggregate a mobility model to each node");
    return node->GetId();
}

class Links
{
  public:
    File file;
    bool silenceMissing = false;
    static inline uint64_t snapshotsRead = 0; ///< by all models together

    void Assign(uint32_t node, size_t device)
    {
        CHANMODEL_REQUIRE(device < file.devices.size(),
                          "cannot assign device " << device << "; the export has 0 to "
                                                  << file.devices.size() - 1);
        m_assigned[node] = device;
    }

    size_t DeviceOf(uint32_t node) const
    {
        CHANMODEL_REQUIRE(m_assigned.empty() ? node < file.devices.size() : m_assigned.count(node),
                          "node " << node << " is none of the export's " << file.devices.size()
                                  << " devices; Assign each node its device");
        return m_assigned.empty() ? node : m_assigned.at(node);
    }

    size_t Step() const
    {
        const Time now = Simulator::Now();
        CHANMODEL_REQUIRE(now < Seconds(file.duration),
                          "the channels end at "
                              << file.duration << " s, and it is " << now.GetSeconds()
                              << " s; stop earlier, or export "
                              << (file.isTrack ? "a longer track" : "with a longer duration"));
        // A tick of slack, since ns-3 rounds each time that a simulation names.
        const auto begun = [&](double time) { return Seconds(time) <= now + TimeStep(1); };
        const auto next = std::partition_point(file.times.begin() + 1, file.times.end(), begun);
        return next - file.times.begin() - 1;
    }

    /// The result holds until the next call.
    Link Find(const Ptr<const MobilityModel>& a, const Ptr<const MobilityModel>& b)
    {
        std::array<uint32_t, 2> nodes{NodeOf(a), NodeOf(b)};
        std::array<size_t, 2> devices{DeviceOf(nodes[0]), DeviceOf(nodes[1])};
        const Device& first = file.devices[devices[0]];
        CHANMODEL_REQUIRE(silenceMissing || first.transmits != file.devices[devices[1]].transmits,
                          "no link joins nodes "
                              << nodes[0] << " and " << nodes[1] << ", which are both "
                              << (first.isSite ? "sites" : "users")
                              << "; set SilenceMissingLinks to give it no power");
        const bool reversed = devices[0] > devices[1];
        if (reversed)
        {
            std::swap(nodes[0], nodes[1]);
            std::swap(devices[0], devices[1]);
        }
        const Loaded& loaded = Load(devices[0], devices[1], Step());
        Link link{loaded.snapshot, loaded.serial, reversed, nodes, devices, loaded.start, {}};
        // A snapshot's phases hold all motion up to its own instant.
        const double elapsed = (Simulator::Now() - link.start).GetSeconds();
        const double scale = elapsed * file.frequency / SPEED_OF_LIGHT;
        for (int end : {0, 1})
        {
            const Vector v = file.hasVelocity[end] ? link.snapshot.ends[end].velocity
                                                   : (end != reversed ? b : a)->GetVelocity();
            link.shift[end] = {v.x * scale, v.y * scale, v.z * scale};
        }
        link.scattererShift = link.snapshot.hasMovingScatterers ? scale : 0;
        return link;
    }

    /// Add a device's bearing and downtilt to an array's, and take them out of its mount. The mount
    /// keeps what the array cannot hold: a slant, and any turn from one link or time to another.
    void Turn(size_t device, Ptr<UniformPlanarArray> array)
    {
        if (IsTurned(*array))
        {
            return;
        }
        const Vector own = OrientationOf(array), added = file.devices[device].orientation;
        const Vector sum(std::remainder(own.x + added.x, 360),
                         std::remainder(own.y + added.y, 360),
                         0);
        array->SetAttribute("BearingAngle", DoubleValue(sum.x / 180 * M_PI));
        array->SetAttribute("DowntiltAngle", DoubleValue(sum.y / 180 * M_PI));
        m_corrections[array->GetId()] = Rotation::Of(own) * Rotation::Of(sum).Inverse();
    }

    bool IsTurned(const PhasedArrayModel& array) const
    {
        return m_corrections.count(array.GetId());
    }

    MountedArray Mount(const Pose& pose, const Ptr<const PhasedArrayModel>& array) const
    {
        const Rotation device = Rotation::Of(pose.orientation);
        return {array, IsTurned(*array) ? device * m_corrections.at(array->GetId()) : device};
    }

    /// The power of a link's paths through one element at each end, at the user's first snapshot.
    /// It is the mean over the polarizations that the arrays have.
    double FirstGain(uint32_t siteNode,
                     uint32_t userNode,
                     const Ptr<const PhasedArrayModel>& siteArray,
                     const Ptr<const PhasedArrayModel>& userArray)
    {
        const size_t site = DeviceOf(siteNode), user = DeviceOf(userNode);
        const Snapshot snapshot = file.Read(std::min(site, user),
                                            std::max(site, user),
                                            file.NextStep(user, 0).value_or(0));
        const MountedArray tx = Mount(snapshot.ends[0], site < user ? siteArray : userArray);
        const MountedArray rx = Mount(snapshot.ends[1], site < user ? userArray : siteArray);
        double gain = 0;
        for (const Path& path : snapshot.paths)
        {
            const View sent = tx.See(path.azimuth[0], path.zenith[0]);
            const View received = rx.See(path.azimuth[1], path.zenith[1]);
            for (size_t i = 0; i < 4; ++i)
            {
                gain += std::norm(PolarizedGain(path, sent.fields[i / 2], received.fields[i % 2]));
            }
        }
        return gain / PortsOf(*siteArray).polarizations / PortsOf(*userArray).polarizations;
    }

    void CheckPolarization(const Link& link, int end, const PhasedArrayModel& array) const
    {
        const double slant = link.snapshot.ends[end].orientation.z;
        CHANMODEL_REQUIRE(file.polarized || (IsVertical(array) && !std::fmod(slant, 180)),
                          "the array of node "
                              << link.nodes[end]
                              << " is slanted or dual-polarized, but these channels have no "
                                 "polarization; draw them with polarized=True or --polarized");
    }

    /// Adds numbers that change whenever the paths at this array do, motion apart.
    void DescribeEnd(const Link& link,
                     const PhasedArrayModel& array,
                     std::vector<double>& state) const
    {
        state.insert(state.end(), {double(link.serial), double(IsTurned(array))});
        Describe(array, state);
    }

    /// Say, once, that a site's array repeats a turn that its device already has.
    void AnnounceDoubleTurn(uint32_t node, Ptr<const UniformPlanarArray> array)
    {
        const Device& device = file.devices[DeviceOf(node)];
        if (!array || !device.isSite || IsTurned(*array))
        {
            return;
        }
        const auto both = [](double a, double b) {
            return std::abs(std::remainder(a, 360)) > 1e-6 && std::abs(b) > 1e-6;
        };
        const Vector own = OrientationOf(array), given = device.orientation;
        if ((both(given.x, own.x) || both(given.y, own.y)) && !std::exchange(m_warnedOfTurn, true))
        {
            std::cerr << "chanmodel: node " << node << " is turned in the export, and the "
                      << "BearingAngle and DowntiltAngle of its array turn it further; leave them "
                         "at 0, unless you want both\n";
        }
    }

    /// Say, once, that paths are not at their own delays.
    void AnnounceMergedTaps(const Snapshot& snapshot, size_t tx, size_t rx, const char* remedy)
    {
        if (snapshot.movedPower > 1e-10 && !std::exchange(m_warnedOfTaps, true))
        {
            std::cerr << "chanmodel: some links have more delays than ns-3.37 counts; between "
                      << "devices " << tx << " and " << rx << ", " << 100 * snapshot.movedPower
                      << "% of the power is at a neighbouring delay; to avoid this, " << remedy
                      << '\n';
        }
    }

  private:
    struct Loaded
    {
        size_t step = SIZE_MAX;
        uint64_t serial = 0;
        Time start;
        Snapshot snapshot;
    };

    const Loaded& Load(size_t tx, size_t rx, size_t step)
    {
        Loaded& loaded = m_loaded[{tx, rx}];
        if (loaded.step == step)
        {
            return loaded;
        }
        loaded = {step, ++snapshotsRead, Seconds(file.times[step]), file.Read(tx, rx, step)};
        if (loaded.snapshot.delays.empty())
        {
            loaded.snapshot.delays = {0}; // a tap without power
        }
        if (loaded.snapshot.delays.size() == loaded.snapshot.mergedDelays.size())
        {
            AnnounceMergedTaps(loaded.snapshot, tx, rx, "export the channels again");
        }
        return loaded;
    }

    std::map<uint32_t, size_t> m_assigned;
    std::map<uint32_t, Rotation> m_corrections; ///< by the id of the array
    std::map<std::pair<size_t, size_t>, Loaded> m_loaded;
    bool m_warnedOfTaps = false, m_warnedOfTurn = false;
};

} // namespace ns3::chanmodel
