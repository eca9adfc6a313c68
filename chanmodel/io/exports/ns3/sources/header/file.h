#pragma once

#include "errors.h"
#include "geometry.h"

#include <array>
#include <cstring>
#include <fstream>
#include <map>
#include <optional>
#include <vector>

// The reader of chanmodel-channels.bin.
namespace ns3::chanmodel
{

/// A site, a sector or a user.
struct Device
{
    bool transmits; ///< in the exported direction; every link also serves the other one
    bool isSite;
    int64_t index;        ///< its tx_index or rx_index; for the user of a drop, the realization
    int64_t site;         ///< the site_index of a sector, and else -1
    Vector position;      ///< in m; a user's first
    Vector orientation{}; ///< bearing, downtilt and slant in degrees; those of its first link
};

/// In the pairs below, 0 is the end that transmits in the export and 1 the other.
struct Path
{
    size_t tap, mergedTap;
    Complex gain;
    std::array<double, 2> azimuth, zenith;       ///< rad
    std::array<Vector, 2> direction;             ///< the same, as unit vectors
    std::array<Complex, 4> coupling{1, 0, 0, 0}; ///< VV, VH, HV, HH, the receiver first
    double scattererVelocity = 0;                ///< m/s; the path shortens twice as fast
};

/// A device at one instant.
struct Pose
{
    Vector orientation;             ///< bearing, downtilt and slant in degrees
    Vector velocity;                ///< m/s
    std::optional<Vector> position; ///< m; release 0.2 did not write it
};

/// One link at one instant. By default it is silent.
struct Snapshot
{
    double power = 0;      ///< the sum over the paths, with all losses
    double movedPower = 0; ///< the share whose merged tap is not at its own delay
    std::array<Pose, 2> ends;
    std::vector<double> delays;       ///< s, one a tap
    std::vector<double> mergedDelays; ///< at most 255 of them; the weakest paths join the nearest
    std::vector<Path> paths;
    bool hasMovingScatterers = false;
};

/// The file is checked whole, and then read one snapshot at a time.
class File
{
  public:
    double frequency = 0;
    double duration = 0;
    bool polarized = false;
    bool isTrack = false;
    uint64_t checksum = 0;
    std::array<bool, 2> hasVelocity{};
    std::vector<double> times;
    std::vector<Device> devices;

    void Open(const std::string& name)
    {
        m_name = name;
        m_stream.open(name, std::ios::binary);
        CHANMODEL_REQUIRE(m_stream, "cannot open " << name << "; set Folder to an ns3 export");
        const auto end = Verify();
        frequency = Number();
        duration = Number();
        isTrack = Number();
        polarized = Number();
        hasVelocity = {Number() != 0, Number() != 0};
        times.resize(Number());
        devices.resize(Number());
        for (auto& time : times)
        {
            time = Number();
        }
        for (auto& device : devices)
        {
            device = {Number() != 0, Number() != 0, int64_t(Number()), int64_t(Number()), Triple()};
        }
        m_partners.resize(devices.size());
        while (m_stream.tellg() < end)
        {
            const size_t tx = Number(), rx = Number(), step = Number();
            const std::streamoff length = Number(), start = m_stream.tellg();
            m_places[{tx, rx, step}] = {start, start + length};
            m_partners.at(tx).emplace(step, rx);
            m_partners.at(rx).emplace(step, tx);
            m_stream.seekg(length, std::ios::cur);
        }
        for (size_t device = 0; device < devices.size(); ++device)
        {
            if (const auto first = NextStep(device, 0))
            {
                devices[device].orientation = ReadPose(device, *first).orientation;
            }
        }
    }

    bool Holds(size_t tx, size_t rx, size_t step) const
    {
        return m_places.count({tx, rx, step});
    }

    /// The first step, from this one on, at which a device has a link.
    std::optional<size_t> NextStep(size_t device, size_t step) const
    {
        const auto found = m_partners[device].lower_bound(step);
        return found == m_partners[device].end() ? std::nullopt : std::optional(found->first);
    }

    /// At a step that NextStep gave.
    Pose ReadPose(size_t device, size_t step)
    {
        const size_t partner = m_partners[device].at(step);
        return device < partner ? Read(device, partner, step).ends[0]
                                : Read(partner, device, step).ends[1];
    }

    Snapshot Read(size_t tx, size_t rx, size_t step)
    {
        Snapshot snapshot;
        if (!Holds(tx, rx, step))
        {
            return snapshot;
        }
        const auto [start, end] = m_places.at({tx, rx, step});
        m_stream.seekg(start);
        snapshot.delays.resize(Number());
        snapshot.paths.resize(Number());
        snapshot.movedPower = Number();
        for (auto member : {&Pose::orientation, &Pose::velocity})
        {
            snapshot.ends[0].*member = Triple();
            snapshot.ends[1].*member = Triple();
        }
        for (auto& delay : snapshot.delays)
        {
            delay = Number();
        }
        for (auto& path : snapshot.paths)
        {
            path = ReadPath();
            snapshot.power += std::norm(path.gain);
        }
        if (m_stream.tellg() < end)
        {
            snapshot.ends[0].position = Triple();
            snapshot.ends[1].position = Triple();
        }
        snapshot.mergedDelays = snapshot.delays;
        if (m_stream.tellg() < end) // more than 255 delays; release 0.2 did not write them
        {
            snapshot.delays.resize(Number());
            for (auto& delay : snapshot.delays)
            {
                delay = Number();
            }
            for (auto& path : snapshot.paths)
            {
                path.tap = Number();
            }
        }
        snapshot.hasMovingScatterers = m_stream.tellg() < end;
        if (snapshot.hasMovingScatterers)
        {
            for (auto& path : snapshot.paths)
            {
                path.scattererVelocity = Number();
            }
        }
        return snapshot;
    }

  private:
    using Key = std::array<size_t, 3>;
    static constexpr uint64_t FORMAT = 1;
    static constexpr std::streamoff PREAMBLE = 32;

    Path ReadPath()
    {
        Path path;
        path.tap = path.mergedTap = Number();
        path.gain = Complex{Number(), Number()};
        path.azimuth = {Number() * DEGREE, Number() * DEGREE};
        path.zenith = {Number() * DEGREE, Number() * DEGREE};
        for (int end : {0, 1})
        {
            path.direction[end] = Direction(path.azimuth[end], path.zenith[end]);
        }
        for (size_t i = 0; polarized && i < 4; ++i)
        {
            path.coupling[i] = Complex{Number(), Number()};
        }
        return path;
    }

    /// Returns the file's length, and leaves the stream after the preamble.
    std::streamoff Verify()
    {
        char magic[8] = {};
        m_stream.read(magic, 8);
        CHANMODEL_REQUIRE(!std::memcmp(magic, "CHANMODL", 8),
                          m_name << " is damaged, or not a chanmodel file; export it again");
        const uint64_t version = Word(), length = Word();
        checksum = Word();
        CHANMODEL_REQUIRE(version == FORMAT,
                          m_name << " has format " << version << " and this header reads " << FORMAT
                                 << "; use the header that was exported with it");
        std::array<uint32_t, 256> table;
        for (uint32_t byte = 0; byte < 256; ++byte)
        {
            table[byte] = byte;
            for (int bit = 0; bit < 8; ++bit)
            {
                table[byte] = (table[byte] >> 1) ^ (table[byte] & 1 ? 0xEDB88320 : 0);
            }
        }
        uint32_t crc = ~0u;
        uint64_t found = PREAMBLE;
        std::vector<char> block(1 << 16);
        while (m_stream.read(block.data(), block.size()).gcount())
        {
            found += m_stream.gcount();
            for (std::streamsize i = 0; i < m_stream.gcount(); ++i)
            {
                crc = (crc >> 8) ^ table[uint8_t(crc ^ block[i])];
            }
        }
        CHANMODEL_REQUIRE(found == length,
                          m_name << " is damaged: it has " << found << " bytes, not " << length
                                 << "; copy or export it again");
        CHANMODEL_REQUIRE(uint32_t(~crc) == checksum,
                          m_name << " is damaged: its checksum is wrong; copy or export it again");
        m_stream.clear();
        m_stream.seekg(PREAMBLE);
        return length;
    }

    uint64_t Word()
    {
        unsigned char bytes[8];
        CHANMODEL_REQUIRE(m_stream.read(reinterpret_cast<char*>(bytes), 8),
                          m_name << " is damaged: it ends early; copy or export it again");
        uint64_t word = 0;
        for (int i = 7; i >= 0; --i)
        {
            word = word << 8 | bytes[i];
        }
        return word;
    }

    double Number()
    {
        const uint64_t word = Word();
        double number;
        std::memcpy(&number, &word, 8);
        return number;
    }

    Vector Triple()
    {
        return Vector{Number(), Number(), Number()};
    }

    std::string m_name;
    std::ifstream m_stream;
    std::map<Key, std::pair<std::streamoff, std::streamoff>> m_places; ///< start and end
    std::vector<std::map<size_t, size_t>> m_partners; ///< of each device: one for each step
};

} // namespace ns3::chanmodel
