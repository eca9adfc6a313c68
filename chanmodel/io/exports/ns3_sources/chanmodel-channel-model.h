// The channels of a chanmodel export, for ns-3.37's ThreeGppSpectrumPropagationLossModel:
//
//   auto channel = CreateObjectWithAttributes<ChanmodelChannelModel>("Folder", StringValue("."));
//   auto loss = CreateObjectWithAttributes<ThreeGppSpectrumPropagationLossModel>(
//       "ChannelModel", PointerValue(channel));
//
// This model applies path loss, shadowing, Doppler shifts, and the orientations of sectors and
// devices. So add no PropagationLossModel, and count an array's BearingAngle and DowntiltAngle from
// its device. The arrays give patterns, polarization slant, element positions and weights.

#ifndef CHANMODEL_CHANNEL_MODEL_H
#define CHANMODEL_CHANNEL_MODEL_H

#include <ns3/boolean.h>
#include <ns3/double.h>
#include <ns3/matrix-based-channel-model.h>
#include <ns3/mobility-model.h>
#include <ns3/node.h>
#include <ns3/simulator.h>
#include <ns3/string.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstring>
#include <fstream>
#include <iostream>
#include <map>
#include <type_traits>
#include <vector>

#define CHANMODEL_REQUIRE(condition, message)                                                      \
    do                                                                                             \
    {                                                                                              \
        if (!(condition))                                                                          \
        {                                                                                          \
            NS_FATAL_ERROR("chanmodel: " << message);                                              \
        }                                                                                          \
    } while (false)

namespace ns3
{
namespace chanmodel
{

using Complex = std::complex<double>;

static_assert(std::is_same_v<MatrixBasedChannelModel::Complex3DVector,
                             std::vector<std::vector<std::vector<Complex>>>>,
              "this header is for ns-3.37; chanmodel's docs/ns3.md lists what later ones change");

constexpr double SPEED_OF_LIGHT = 299792458;
constexpr double DEGREE = M_PI / 180;

inline double
Dot(const Vector& a, const Vector& b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

/// A unit vector, from radians.
inline Vector
Direction(double azimuth, double zenith)
{
    return {std::sin(zenith) * std::cos(azimuth),
            std::sin(zenith) * std::sin(azimuth),
            std::cos(zenith)};
}

/// A site, a sector or a user.
struct Device
{
    bool transmits; ///< in the exported direction; every link also serves the other one
    bool isSite;
    int64_t index;   ///< its tx_index or rx_index; for the user of a drop, the realization
    int64_t site;    ///< the site_index of a sector, and else -1
    Vector position; ///< in m; a user's first
};

/// In the pairs below, 0 is the end that transmits in the export and 1 the other.
struct Path
{
    size_t tap;
    Complex gain;
    std::array<double, 2> azimuth, zenith;            ///< rad
    std::array<Complex, 4> coupling{1, 0, 0, 0};      ///< VV, VH, HV, HH, the receiver first

    Vector Towards(int end) const
    {
        return Direction(azimuth[end], zenith[end]);
    }
};

/// One link at one instant. By default it is silent.
struct Snapshot
{
    double movedPower = 0;               ///< the share that is not at its own delay
    std::array<Vector, 2> orientation;   ///< bearing, downtilt and slant in degrees
    std::array<Vector, 2> velocity;      ///< m/s
    std::vector<double> delays;          ///< s, one a tap
    std::vector<Path> paths;
};

/// chanmodel-channels.bin. It is checked whole, and then read one snapshot at a time.
class File
{
  public:
    double frequency = 0;
    double duration = 0;
    bool polarized = false;
    bool isTrack = false;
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
        while (m_stream.tellg() < end)
        {
            const Key key{size_t(Number()), size_t(Number()), size_t(Number())};
            const std::streamoff length = Number();
            m_places[key] = m_stream.tellg();
            m_stream.seekg(length, std::ios::cur);
        }
    }

    bool Holds(size_t tx, size_t rx, size_t step) const
    {
        return m_places.count({tx, rx, step});
    }

    Snapshot Read(size_t tx, size_t rx, size_t step)
    {
        Snapshot snapshot;
        if (!Holds(tx, rx, step))
        {
            return snapshot;
        }
        m_stream.seekg(m_places.at({tx, rx, step}));
        snapshot.delays.resize(Number());
        snapshot.paths.resize(Number());
        snapshot.movedPower = Number();
        snapshot.orientation = {Triple(), Triple()};
        snapshot.velocity = {Triple(), Triple()};
        for (auto& delay : snapshot.delays)
        {
            delay = Number();
        }
        for (auto& path : snapshot.paths)
        {
            path.tap = Number();
            path.gain = Complex{Number(), Number()};
            path.azimuth = {Number() * DEGREE, Number() * DEGREE};
            path.zenith = {Number() * DEGREE, Number() * DEGREE};
            for (size_t i = 0; polarized && i < 4; ++i)
            {
                path.coupling[i] = Complex{Number(), Number()};
            }
        }
        return snapshot;
    }

  private:
    using Key = std::array<size_t, 3>;
    static constexpr uint64_t VERSION = 1;
    static constexpr std::streamoff PREAMBLE = 32;

    /// Returns the file's length, and leaves the stream after the preamble.
    std::streamoff Verify()
    {
        char magic[8] = {};
        m_stream.read(magic, 8);
        CHANMODEL_REQUIRE(!std::memcmp(magic, "CHANMODL", 8),
                          m_name << " is damaged, or not a chanmodel file; export it again");
        const uint64_t version = Word(), length = Word(), checksum = Word();
        CHANMODEL_REQUIRE(version == VERSION,
                          m_name << " has format " << version << " and this header reads "
                                 << VERSION << "; use the header that was exported with it");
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
    std::map<Key, std::streamoff> m_places;
};

/// What an array makes of a plane wave.
struct View
{
    std::array<double, 2> field; ///< along the global theta and phi
    std::vector<Complex> phases; ///< one an element
};

/// An ns-3 array on a device that is turned (3GPP TR 38.901, 7.1.3).
class MountedArray
{
  public:
    MountedArray(Ptr<const PhasedArrayModel> array, const Vector& orientation)
        : m_array(array)
    {
        const double a = orientation.x * DEGREE, b = orientation.y * DEGREE;
        const double c = std::cos(orientation.z * DEGREE), s = std::sin(orientation.z * DEGREE);
        const Vector left = Direction(a + M_PI_2, M_PI_2), up = Direction(a, b);
        m_x = Direction(a, b + M_PI_2);
        m_y = {c * left.x + s * up.x, c * left.y + s * up.y, s * up.z};
        m_z = {c * up.x - s * left.x, c * up.y - s * left.y, c * up.z};
        // ns-3's arrays start at a corner, but the paths' phases are those at the centre.
        const uint64_t size = array->GetNumberOfElements();
        Vector sum;
        for (uint64_t i = 0; i < size; ++i)
        {
            m_locations.push_back(array->GetElementLocation(i));
            sum = sum + m_locations.back();
        }
        for (auto& location : m_locations)
        {
            location = location - Vector(sum.x / size, sum.y / size, sum.z / size);
        }
    }

    View See(double azimuth, double zenith) const
    {
        const Vector own = Own(Direction(azimuth, zenith));
        const double ownAzimuth = std::atan2(own.y, own.x);
        const double ownZenith = std::atan2(std::hypot(own.x, own.y), own.z);
        const auto [phi, theta] = m_array->GetElementFieldPattern(Angles(ownAzimuth, ownZenith));
        const Vector ownTheta = Direction(ownAzimuth, ownZenith + M_PI_2);
        const double c = Dot(ownTheta, Own(Direction(azimuth, zenith + M_PI_2)));
        const double s = Dot(ownTheta, Own(Direction(azimuth + M_PI_2, M_PI_2)));
        View view{{c * theta - s * phi, s * theta + c * phi}, {}};
        for (const auto& location : m_locations)
        {
            view.phases.push_back(std::polar(1.0, 2 * M_PI * Dot(own, location)));
        }
        return view;
    }

  private:
    Vector Own(const Vector& global) const
    {
        return {Dot(global, m_x), Dot(global, m_y), Dot(global, m_z)};
    }

    Ptr<const PhasedArrayModel> m_array;
    Vector m_x, m_y, m_z;
    std::vector<Vector> m_locations;
};

/// ns-3.37 does not tell PolSlantAngle. A downtilt turns the field oppositely in opposite
/// directions of the horizon, so the two turns add up to twice the slant.
inline bool
IsVertical(Ptr<const PhasedArrayModel> array)
{
    Complex product = 1;
    for (double azimuth : {0.3, 0.3 - M_PI})
    {
        const auto [phi, theta] = array->GetElementFieldPattern(Angles(azimuth, M_PI_2));
        product *= Complex(theta, phi);
    }
    return product == 0.0 || std::abs(std::arg(product)) < 1e-6;
}

/// Adds numbers that change when an array is resized, turned, or given another element.
inline void
Describe(Ptr<const PhasedArrayModel> array, std::vector<double>& state)
{
    const Vector last = array->GetElementLocation(array->GetNumberOfElements() - 1);
    state.insert(state.end(), {double(array->GetNumberOfElements()), last.x, last.y, last.z});
    for (double azimuth : {-2.5, -1.2, 0.1, 1.3, 2.6})
    {
        const auto [phi, theta] = array->GetElementFieldPattern(Angles(azimuth, 1.4));
        state.insert(state.end(), {phi, theta});
    }
}

} // namespace chanmodel

/// Exported channels. ns-3's node n is the export's device n, unless Assign says otherwise.
class ChanmodelChannelModel : public MatrixBasedChannelModel
{
  public:
    static TypeId GetTypeId()
    {
        using Model = ChanmodelChannelModel;
        static TypeId id =
            TypeId("ns3::ChanmodelChannelModel")
                .SetParent<Object>()
                .SetGroupName("Spectrum")
                .AddConstructor<Model>()
                .AddAttribute("Folder",
                              "The folder of the export",
                              StringValue("."),
                              MakeStringAccessor(&Model::SetFolder),
                              MakeStringChecker())
                .AddAttribute("Frequency",
                              "The carrier in Hz, which the export fixes",
                              TypeId::ATTR_GET | TypeId::ATTR_SET,
                              DoubleValue(0),
                              MakeDoubleAccessor(&Model::SetFrequency, &Model::GetFrequency),
                              MakeDoubleChecker<double>())
                .AddAttribute("SilenceMissingLinks",
                              "Two sites, or two users, do not hear each other; else it is an error",
                              BooleanValue(false),
                              MakeBooleanAccessor(&Model::m_silenceMissingLinks),
                              MakeBooleanChecker());
        return id;
    }

    /// The carrier in Hz.
    double GetFrequency() const
    {
        return m_file.frequency;
    }

    /// The channels last from time 0, which is a track's first snapshot, until just before this.
    Time GetDuration() const
    {
        return Seconds(m_file.duration);
    }

    /// Transmitters first, then receivers.
    const std::vector<chanmodel::Device>& GetDevices() const
    {
        return m_file.devices;
    }

    /// Make a node the device of this number. After the first call, only assigned nodes count.
    void Assign(Ptr<const Node> node, size_t device)
    {
        CHANMODEL_REQUIRE(device < m_file.devices.size(),
                          "cannot assign device " << device << "; the export has 0 to "
                                                  << m_file.devices.size() - 1);
        m_assigned[node->GetId()] = device;
    }

    /// Whether the export joins these nodes now. Before a user comes and after it goes, it does
    /// not, and the link is silent.
    bool HasLink(Ptr<const MobilityModel> a, Ptr<const MobilityModel> b) const
    {
        const size_t first = DeviceOf(a), second = DeviceOf(b);
        return m_file.Holds(std::min(first, second), std::max(first, second), Step());
    }

    /// Weights of unit norm that point a's array along its strongest path to b. Unlike the array's
    /// own GetBeamformingVector(Angles), they allow for the orientation of the device.
    PhasedArrayModel::ComplexVector GetBeam(Ptr<const MobilityModel> a,
                                            Ptr<const MobilityModel> b,
                                            Ptr<const PhasedArrayModel> array) const
    {
        const Link& link = Find(a, b);
        const auto& paths = link.snapshot.paths;
        const size_t size = array->GetNumberOfElements();
        PhasedArrayModel::ComplexVector weights(size, 1 / std::sqrt(size));
        if (!paths.empty())
        {
            const auto path = std::max_element(paths.begin(), paths.end(), [](auto& p, auto& q) {
                return std::norm(p.gain) < std::norm(q.gain);
            });
            const int end = DeviceOf(a) > DeviceOf(b);
            const auto view = chanmodel::MountedArray(array, link.snapshot.orientation[end])
                                  .See(path->azimuth[end], path->zenith[end]);
            for (size_t i = 0; i < size; ++i)
            {
                weights[i] *= std::conj(view.phases[i]);
            }
        }
        return weights;
    }

    Ptr<const ChannelMatrix> GetChannel(Ptr<const MobilityModel> a,
                                        Ptr<const MobilityModel> b,
                                        Ptr<const PhasedArrayModel> aArray,
                                        Ptr<const PhasedArrayModel> bArray) override
    {
        const Link& link = Find(a, b);
        CHANMODEL_REQUIRE(aArray && bArray && aArray != bArray,
                          "nodes " << NodeOf(a) << " and " << NodeOf(b) << " each need an array");
        if (DeviceOf(a) > DeviceOf(b))
        {
            std::swap(a, b);
            std::swap(aArray, bArray);
        }
        // A snapshot's phases hold all motion up to its own instant.
        const double elapsed = (Simulator::Now() - Seconds(m_file.times[link.step])).GetSeconds();
        std::array<Vector, 2> shift;
        std::vector<double> state{double(link.step), double(DeviceOf(a)), double(DeviceOf(b))};
        for (int end : {0, 1})
        {
            const Vector v = m_file.hasVelocity[end] ? link.snapshot.velocity[end]
                                                     : (end ? b : a)->GetVelocity();
            shift[end] = {v.x * elapsed, v.y * elapsed, v.z * elapsed};
            state.insert(state.end(), {shift[end].x, shift[end].y, shift[end].z});
            chanmodel::Describe(end ? bArray : aArray, state);
        }

        Cached& cached = m_matrices[GetKey(aArray->GetId(), bArray->GetId())];
        if (state != cached.state)
        {
            // ns-3 reuses its last result unless this time differs, even within one instant.
            const Time earliest =
                cached.matrix ? cached.matrix->m_generatedTime + TimeStep(1) : Time(0);
            cached.state = state;
            cached.matrix = Create<ChannelMatrix>();
            cached.matrix->m_generatedTime = Max(Simulator::Now(), earliest);
            cached.matrix->m_channel = Taps(link.snapshot, {aArray, bArray}, shift);
            cached.matrix->m_antennaPair = {aArray->GetId(), bArray->GetId()};
            cached.matrix->m_nodeIds = {NodeOf(a), NodeOf(b)};
        }
        return cached.matrix;
    }

    Ptr<const ChannelParams> GetParams(Ptr<const MobilityModel> a,
                                       Ptr<const MobilityModel> b) const override
    {
        using chanmodel::DEGREE;
        const Link& link = Find(a, b);
        auto params = Create<ChannelParams>();
        params->m_generatedTime = Seconds(m_file.times[link.step]);
        params->m_nodeIds = DeviceOf(a) > DeviceOf(b) ? std::pair(NodeOf(b), NodeOf(a))
                                                      : std::pair(NodeOf(a), NodeOf(b));
        params->m_delay = link.snapshot.delays; // in s, whatever ns-3's comment says
        const size_t taps = params->m_delay.size();
        params->m_angle.assign(4, DoubleVector(taps));
        params->m_alpha.assign(taps, 1);
        params->m_D.assign(taps, 0);
        for (size_t tap = 0; tap < taps; ++tap)
        {
            const chanmodel::Path& path = link.strongest[tap];
            params->m_angle[AOD_INDEX][tap] = path.azimuth[0] / DEGREE;
            params->m_angle[ZOD_INDEX][tap] = path.zenith[0] / DEGREE;
            params->m_angle[AOA_INDEX][tap] = path.azimuth[1] / DEGREE;
            params->m_angle[ZOA_INDEX][tap] = path.zenith[1] / DEGREE;
            // The matrix holds each path's own Doppler shift. ns-3 would add one for the whole tap,
            // with a's velocity at the departure end in both directions; 2 alpha D cancels it.
            params->m_D[tap] = -(chanmodel::Dot(path.Towards(0), a->GetVelocity()) +
                                 chanmodel::Dot(path.Towards(1), b->GetVelocity())) /
                               2;
        }
        return params;
    }

  private:
    struct Link
    {
        size_t step = SIZE_MAX;
        chanmodel::Snapshot snapshot;
        std::vector<chanmodel::Path> strongest; ///< of each tap
    };

    struct Cached
    {
        std::vector<double> state; ///< all that the matrix depends on
        Ptr<ChannelMatrix> matrix;
    };

    void SetFolder(std::string folder)
    {
        CHANMODEL_REQUIRE(m_file.devices.empty(),
                          "Folder is set once, as the model is made: CreateObjectWithAttributes");
        m_file.Open(folder + "/chanmodel-channels.bin");
    }

    void SetFrequency(double frequency)
    {
        CHANMODEL_REQUIRE(std::abs(frequency / m_file.frequency - 1) < 1e-9,
                          "the channels are for " << m_file.frequency << " Hz, not " << frequency
                                                  << "; generate them for that carrier");
    }

    static uint32_t NodeOf(Ptr<const MobilityModel> mobility)
    {
        CHANMODEL_REQUIRE(mobility && mobility->GetObject<Node>(),
                          "links are found by node; aggregate a mobility model to each node");
        return mobility->GetObject<Node>()->GetId();
    }

    size_t DeviceOf(Ptr<const MobilityModel> mobility) const
    {
        const uint32_t node = NodeOf(mobility);
        CHANMODEL_REQUIRE(m_assigned.empty() ? node < m_file.devices.size() : m_assigned.count(node),
                          "node " << node << " is none of the export's " << m_file.devices.size()
                                  << " devices; Assign each node its device");
        return m_assigned.empty() ? node : m_assigned.at(node);
    }

    size_t Step() const
    {
        const Time now = Simulator::Now();
        CHANMODEL_REQUIRE(now < GetDuration(),
                          "the channels end at " << m_file.duration << " s, and it is "
                                                 << now.GetSeconds() << " s; stop earlier, or export "
                                                 << (m_file.isTrack ? "a longer track"
                                                                    : "with a longer duration"));
        // A tick of slack, since ns-3 rounds each time that a simulation names.
        const auto begun = [&](double time) { return Seconds(time) <= now + TimeStep(1); };
        const auto next = std::partition_point(m_file.times.begin(), m_file.times.end(), begun);
        return next - m_file.times.begin() - 1;
    }

    const Link& Find(Ptr<const MobilityModel> a, Ptr<const MobilityModel> b) const
    {
        const size_t tx = std::min(DeviceOf(a), DeviceOf(b));
        const size_t rx = std::max(DeviceOf(a), DeviceOf(b));
        const auto& devices = m_file.devices;
        CHANMODEL_REQUIRE(m_silenceMissingLinks || devices[tx].transmits != devices[rx].transmits,
                          "no link joins nodes " << NodeOf(a) << " and " << NodeOf(b)
                                                 << ", which are both "
                                                 << (devices[tx].isSite ? "sites" : "users")
                                                 << "; set SilenceMissingLinks to give it no power");
        const size_t step = Step();
        Link& link = m_links[{tx, rx}];
        if (link.step != step)
        {
            link = {step, m_file.Read(tx, rx, step), {}};
            if (link.snapshot.delays.empty())
            {
                link.snapshot.delays = {0}; // a tap without power
            }
            link.strongest.resize(link.snapshot.delays.size());
            for (const auto& path : link.snapshot.paths)
            {
                if (std::norm(path.gain) > std::norm(link.strongest.at(path.tap).gain))
                {
                    link.strongest[path.tap] = path;
                }
            }
            if (link.snapshot.movedPower > 0 && !m_warned)
            {
                m_warned = true;
                std::cerr << "chanmodel: some links have more delays than ns-3 counts; between "
                          << "devices " << tx << " and " << rx << ", "
                          << 100 * link.snapshot.movedPower
                          << "% of the power is at a neighbouring delay\n";
            }
        }
        return link;
    }

    /// H[receiving element][sending element][tap] (3GPP TR 38.901, 7.5-22), with the ends shifted.
    Complex3DVector Taps(const chanmodel::Snapshot& snapshot,
                         const std::array<Ptr<const PhasedArrayModel>, 2>& arrays,
                         const std::array<Vector, 2>& shift) const
    {
        using namespace chanmodel;
        for (int end : {0, 1})
        {
            CHANMODEL_REQUIRE(m_file.polarized || (IsVertical(arrays[end]) &&
                                                   !std::fmod(snapshot.orientation[end].z, 180)),
                              "an array is slanted, but these channels have no polarization; "
                              "draw them with polarized=True or --polarized");
        }
        const MountedArray tx(arrays[0], snapshot.orientation[0]);
        const MountedArray rx(arrays[1], snapshot.orientation[1]);
        Complex3DVector taps(arrays[1]->GetNumberOfElements(),
                             Complex2DVector(arrays[0]->GetNumberOfElements(),
                                             std::vector<Complex>(snapshot.delays.size())));
        for (const auto& path : snapshot.paths)
        {
            const View sent = tx.See(path.azimuth[0], path.zenith[0]);
            const View received = rx.See(path.azimuth[1], path.zenith[1]);
            Complex gain = 0;
            for (size_t i = 0; i < 4; ++i)
            {
                gain += received.field[i / 2] * path.coupling[i] * sent.field[i % 2];
            }
            // ns-3 turns a tap by its delay at each absolute frequency, the carrier included.
            const double nearer = Dot(path.Towards(0), shift[0]) + Dot(path.Towards(1), shift[1]);
            const double turns =
                m_file.frequency * (snapshot.delays[path.tap] + nearer / SPEED_OF_LIGHT);
            gain *= path.gain * std::polar(1.0, 2 * M_PI * std::fmod(turns, 1));
            for (size_t u = 0; u < taps.size(); ++u)
            {
                const Complex row = gain * received.phases[u];
                for (size_t s = 0; s < taps[u].size(); ++s)
                {
                    taps[u][s][path.tap] += row * sent.phases[s];
                }
            }
        }
        return taps;
    }

    bool m_silenceMissingLinks = false;
    std::map<uint32_t, size_t> m_assigned;
    std::map<uint64_t, Cached> m_matrices;
    mutable chanmodel::File m_file;
    mutable std::map<std::pair<size_t, size_t>, Link> m_links;
    mutable bool m_warned = false;
};

NS_OBJECT_ENSURE_REGISTERED(ChanmodelChannelModel);

} // namespace ns3

#undef CHANMODEL_REQUIRE

#endif
