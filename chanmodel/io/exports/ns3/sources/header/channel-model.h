#pragma once

#include "conventions.h"
#include "links.h"
#include "wiring.h"

#include <ns3/boolean.h>
#include <ns3/double.h>
#include <ns3/string.h>
#include <ns3/three-gpp-channel-model.h>

namespace ns3
{

/// Exported channels. ns-3's node n is the export's device n, unless Assign says otherwise.
///
/// It is a ThreeGppChannelModel only because 5G-LENA casts it to one. Its TypeId is not, so it has
/// none of that model's attributes but those below.
class ChanmodelChannelModel : public ThreeGppChannelModel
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
                .AddAttribute("FrequencyTolerance",
                              "How far a band's centre may be from the carrier, as a share of it",
                              DoubleValue(0.1),
                              MakeDoubleAccessor(&Model::m_frequencyTolerance),
                              MakeDoubleChecker<double>(0))
                .AddAttribute("Frequency",
                              "The carrier in Hz, which the export fixes; setting it is a check",
                              DoubleValue(0),
                              MakeDoubleAccessor(&Model::SetFrequency, &Model::GetFrequency),
                              MakeDoubleChecker<double>())
                .AddAttribute(
                    "SilenceMissingLinks",
                    "Two sites, or two users, do not hear each other; else it is an error",
                    BooleanValue(false),
                    MakeBooleanAccessor(&Model::SetSilenceMissing, &Model::GetSilenceMissing),
                    MakeBooleanChecker())
                .AddAttribute(
                    "UnitPower",
                    "Leave the path loss to ChanmodelPropagationLossModel, which sets this",
                    BooleanValue(false),
                    MakeBooleanAccessor(&Model::m_unitPower),
                    MakeBooleanChecker())
                .AddAttribute("Scenario",
                              "Ignored; the helpers of other modules set it",
                              StringValue(""),
                              MakeStringAccessor(&Model::m_scenario),
                              MakeStringChecker())
                .AddAttribute("ChannelConditionModel",
                              "Ignored; the helpers of other modules set it",
                              PointerValue(),
                              MakePointerAccessor(&Model::m_channelConditionModel),
                              MakePointerChecker<ChannelConditionModel>());
        return id;
    }

    /// The carrier in Hz.
    double GetFrequency() const
    {
        return m_links.file.frequency;
    }

    /// Stop unless a band with this centre, in Hz, is near the carrier. The taps' delays give such
    /// a band its own fading, so nothing needs to change. 0 means that no band is known.
    void SetFrequency(double frequency)
    {
        const double allowed = (m_frequencyTolerance + 1e-12) * GetFrequency();
        CHANMODEL_REQUIRE(frequency == 0 || std::abs(frequency - GetFrequency()) <= allowed,
                          "the channels are for "
                              << GetFrequency() / 1e9 << " GHz, and a band at " << frequency / 1e9
                              << " GHz is more than " << 100 * m_frequencyTolerance
                              << "% away (FrequencyTolerance); generate them for that carrier, or "
                                 "raise FrequencyTolerance if the band is an FDD uplink");
    }

    /// The channels last from time 0, which is a track's first snapshot, until just before this.
    Time GetDuration() const
    {
        return Seconds(m_links.file.duration);
    }

    /// Transmitters first, then receivers.
    const std::vector<chanmodel::Device>& GetDevices() const
    {
        return m_links.file.devices;
    }

    /// Make a node the device of this number. After the first call, only assigned nodes count.
    void Assign(Ptr<const Node> node, size_t device)
    {
        m_links.Assign(node->GetId(), device);
    }

    /// Whether the export joins these nodes now. Before a user comes and after it goes, it does
    /// not, and the link is silent.
    bool HasLink(Ptr<const MobilityModel> a, Ptr<const MobilityModel> b) const
    {
        const size_t first = m_links.DeviceOf(chanmodel::NodeOf(a));
        const size_t second = m_links.DeviceOf(chanmodel::NodeOf(b));
        return m_links.file.Holds(std::min(first, second), std::max(first, second), m_links.Step());
    }

    /// Add the bearing and downtilt of a node's device to the angles of its array, so that code
    /// which aims by positions aims rightly. The channel of each element stays as it was.
    void TurnArray(Ptr<const Node> node, Ptr<Object> array)
    {
        const auto planar = DynamicCast<UniformPlanarArray>(array);
        CHANMODEL_REQUIRE(planar,
                          "the antenna of node " << node->GetId()
                                                 << " is no UniformPlanarArray, so it cannot turn");
        m_links.AnnounceDoubleTurn(node->GetId(), planar);
        m_links.Turn(m_links.DeviceOf(node->GetId()), planar);
    }

    /// Weights that point a's array along the strongest path to b, with unit norm in each port.
    /// Use them in place of GetBeamformingVector(Angles), which has the opposite sign of phase.
    PhasedArrayModel::ComplexVector GetBeam(Ptr<const MobilityModel> a,
                                            Ptr<const MobilityModel> b,
                                            Ptr<const PhasedArrayModel> array) const
    {
        using namespace chanmodel;
        const Link link = m_links.Find(a, b);
        const int end = link.reversed;
        const auto& paths = link.snapshot.paths;
        std::vector<Complex> phases(CountElements(*array), 1);
        if (!paths.empty())
        {
            const auto path = std::max_element(paths.begin(), paths.end(), [](auto& p, auto& q) {
                return std::norm(p.gain) < std::norm(q.gain);
            });
            const MountedArray mounted = m_links.Mount(link.snapshot.ends[end], array);
            phases = mounted.See(path->azimuth[end], path->zenith[end]).phases;
        }
        const bool conjugatedLater = end == 1 && GetConventions(a, b).conjugatesRows;
        const double norm = std::sqrt(PortsOf(*array).size);
        PhasedArrayModel::ComplexVector weights(phases.size());
        for (size_t i = 0; i < phases.size(); ++i)
        {
            weights[i] = (conjugatedLater ? phases[i] : std::conj(phases[i])) / norm;
        }
        return weights;
    }

    /// The rows are always the elements of the export's receiver.
    Ptr<const ChannelMatrix> GetChannel(Ptr<const MobilityModel> a,
                                        Ptr<const MobilityModel> b,
                                        Ptr<const PhasedArrayModel> aArray,
                                        Ptr<const PhasedArrayModel> bArray) override
    {
        const chanmodel::Link link = m_links.Find(a, b);
        const Arrays arrays = ArraysOf(link, aArray, bArray);
        const double scale = Scale(link, *a, *b);
        std::vector<double> state{scale, double(link.nodes[0]), double(link.nodes[1])};
        state.push_back(link.scattererShift);
        for (int end : {0, 1})
        {
            state.insert(state.end(), {link.shift[end].x, link.shift[end].y, link.shift[end].z});
            m_links.DescribeEnd(link, *arrays[end], state);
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
            cached.matrix->m_channel = Taps(link, arrays, scale);
            cached.matrix->m_antennaPair = {arrays[0]->GetId(), arrays[1]->GetId()};
            cached.matrix->m_nodeIds = {link.nodes[0], link.nodes[1]};
        }
        return cached.matrix;
    }

    /// The result is always new. From 3.42, ns-3 stores the phases of a band's subbands in it, and
    /// would reuse them for another carrier of the same width.
    Ptr<const ChannelParams> GetParams(Ptr<const MobilityModel> a,
                                       Ptr<const MobilityModel> b) const override
    {
        using namespace chanmodel;
        const Link link = m_links.Find(a, b);
        auto params = Create<ChannelParams>();
        params->m_generatedTime = link.start;
        params->m_nodeIds = {link.nodes[0], link.nodes[1]};
        params->m_delay = TapDelays(link); // in s, whatever ns-3's comment says
        const size_t taps = params->m_delay.size();
        params->m_angle.assign(4, DoubleVector(taps));
        params->m_alpha.assign(taps, 1);
        params->m_D.assign(taps, 0);
        const Vector aVelocity = a->GetVelocity(), bVelocity = b->GetVelocity();
        DoubleVector strongest(taps);
        for (const Path& path : link.snapshot.paths)
        {
            const size_t tap = TapOf(link, path);
            if (std::norm(path.gain) <= strongest.at(tap))
            {
                continue;
            }
            strongest[tap] = std::norm(path.gain);
            params->m_angle[AOD_INDEX][tap] = path.azimuth[0] / DEGREE;
            params->m_angle[ZOD_INDEX][tap] = path.zenith[0] / DEGREE;
            params->m_angle[AOA_INDEX][tap] = path.azimuth[1] / DEGREE;
            params->m_angle[ZOA_INDEX][tap] = path.zenith[1] / DEGREE;
            // The matrix holds each path's own Doppler shift. ns-3 would add one for the whole tap,
            // with a's velocity at the departure end in both directions; 2 alpha D cancels it.
            params->m_D[tap] =
                -(Dot(path.direction[0], aVelocity) + Dot(path.direction[1], bVelocity)) / 2;
        }
        FillAngleSincos(*params);
        return params;
    }

    /// Other loss models may still use this one, so it keeps its data.
    void DoDispose() override
    {
        m_matrices.clear();
        m_channelConditionModel = nullptr;
    }

  private:
    friend class ChanmodelHelper;
    friend class ChanmodelPhasedArrayLossModel;
    friend class ChanmodelPropagationLossModel;
    friend class ChanmodelSpectrumPropagationLossModel;

    using Arrays = std::array<Ptr<const PhasedArrayModel>, 2>;

    struct Cached
    {
        std::vector<double> state; ///< all that the matrix depends on
        Ptr<ChannelMatrix> matrix;
    };

    void SetFolder(std::string folder)
    {
        CHANMODEL_REQUIRE(m_links.file.devices.empty(),
                          "Folder is set once, as the model is made: CreateObjectWithAttributes");
        m_links.file.Open(folder + "/chanmodel-channels.bin");
        // 5G-LENA reads the base class's, whose setter refuses more than 100 GHz.
        m_frequency = GetFrequency();
    }

    void SetSilenceMissing(bool silence)
    {
        m_links.silenceMissing = silence;
    }

    bool GetSilenceMissing() const
    {
        return m_links.silenceMissing;
    }

    /// The arrays of a and b, in the order of the link's ends.
    static Arrays ArraysOf(const chanmodel::Link& link,
                           const Ptr<const PhasedArrayModel>& aArray,
                           const Ptr<const PhasedArrayModel>& bArray)
    {
        CHANMODEL_REQUIRE(aArray && bArray && aArray != bArray,
                          "nodes " << link.nodes[0] << " and " << link.nodes[1]
                                   << " each need an array; for radios without one, such as LTE's "
                                      "and Wi-Fi's, use ChanmodelSpectrumPropagationLossModel");
        return link.reversed ? Arrays{bArray, aArray} : Arrays{aArray, bArray};
    }

    /// The factor on a link's amplitudes that takes the path loss out, if another model applies it.
    double Scale(const chanmodel::Link& link, const MobilityModel& a, const MobilityModel& b)
    {
        // Beams may be chosen while the program is still being set up, so look twice.
        if (const int stage = Simulator::Now().IsZero() ? 1 : 2; m_checkedStage < stage)
        {
            m_checkedStage = stage;
            CheckWiring();
        }
        if (!m_unitPower || link.snapshot.power == 0)
        {
            return 1;
        }
        CHANMODEL_REQUIRE(!m_onSpectrumChannel ||
                              CalculateDistance(a.GetPosition(), b.GetPosition()) != 0,
                          "nodes " << link.nodes[0] << " and " << link.nodes[1]
                                   << " have the same position, and for such nodes ns-3 may skip "
                                      "the path loss; move them apart");
        return 1 / std::sqrt(link.snapshot.power);
    }

    /// Make sure that each spectrum channel with this model applies the path loss once.
    void CheckWiring()
    {
        bool withPathLoss = false, withoutPathLoss = false;
        for (const auto& wiring : chanmodel::AllWirings())
        {
            if (PeekPointer(wiring.channelModel) != this)
            {
                continue;
            }
            (wiring.pathLoss ? withPathLoss : withoutPathLoss) = true;
            if (!wiring.otherLoss.empty() && !std::exchange(m_warned, true))
            {
                std::cerr << "chanmodel: the export has its own path loss, and " << wiring.otherLoss
                          << " on the same spectrum channel adds another; remove it, unless you "
                             "want both\n";
            }
        }
        m_onSpectrumChannel = withPathLoss || withoutPathLoss;
        m_unitPower = m_unitPower || withPathLoss;
        CHANMODEL_REQUIRE(!(m_unitPower && withoutPathLoss),
                          "the channel model leaves the path loss to ChanmodelPropagationLossModel "
                          "(UnitPower), but one of its spectrum channels has none; add it there");
    }

    static bool MergesTaps(const chanmodel::Link& link)
    {
        return link.snapshot.delays.size() > chanmodel::MOST_TAPS;
    }

    static const DoubleVector& TapDelays(const chanmodel::Link& link)
    {
        return MergesTaps(link) ? link.snapshot.mergedDelays : link.snapshot.delays;
    }

    static size_t TapOf(const chanmodel::Link& link, const chanmodel::Path& path)
    {
        return MergesTaps(link) ? path.mergedTap : path.tap;
    }

    /// H[receiving element][sending element][tap] (3GPP TR 38.901, 7.5-22).
    Complex3DVector Taps(const chanmodel::Link& link, const Arrays& arrays, double scale) const
    {
        using namespace chanmodel;
        std::array<std::vector<size_t>, 2> polarization;
        for (int end : {0, 1})
        {
            m_links.CheckPolarization(link, end, *arrays[end]);
            for (size_t i = 0; i < CountElements(*arrays[end]); ++i)
            {
                polarization[end].push_back(PolarizationOf(*arrays[end], i));
            }
        }
        const MountedArray tx = m_links.Mount(link.snapshot.ends[0], arrays[0]);
        const MountedArray rx = m_links.Mount(link.snapshot.ends[1], arrays[1]);
        const auto& delays = TapDelays(link);
        if (MergesTaps(link))
        {
            m_links.AnnounceMergedTaps(link.snapshot,
                                       link.devices[0],
                                       link.devices[1],
                                       "use ChanmodelPhasedArrayLossModel or a later ns-3");
        }
        const size_t rows = polarization[1].size(), columns = polarization[0].size();
        std::vector<Complex> taps(rows * columns * delays.size()), column(2 * rows);
        for (const Path& path : link.snapshot.paths)
        {
            const size_t tap = TapOf(link, path);
            const View sent = tx.See(path.azimuth[0], path.zenith[0]);
            const View received = rx.See(path.azimuth[1], path.zenith[1]);
            // ns-3 turns a tap by its delay at each absolute frequency, the carrier included.
            const Complex turn =
                scale * Phasor(GetFrequency() * delays[tap] + link.DopplerTurns(path));
            for (size_t i = 0; i < column.size(); ++i) // for each polarization of the sender
            {
                const size_t u = i % rows;
                const Field& field = received.fields[polarization[1][u]];
                column[i] =
                    PolarizedGain(path, sent.fields[i / rows], field) * turn * received.phases[u];
            }
            Complex* entry = &taps[rows * columns * tap];
            for (size_t s = 0; s < columns; ++s)
            {
                for (size_t u = 0; u < rows; ++u)
                {
                    *entry++ += Product(column[polarization[0][s] * rows + u], sent.phases[s]);
                }
            }
        }
        return ToMatrix(taps, rows, columns, delays.size());
    }

    mutable chanmodel::Links m_links;
    std::map<uint64_t, Cached> m_matrices;
    double m_frequencyTolerance = 0;
    bool m_unitPower = false;
    int m_checkedStage = 0;
    bool m_onSpectrumChannel = false;
    bool m_warned = false;
};

NS_OBJECT_ENSURE_REGISTERED(ChanmodelChannelModel);

namespace chanmodel
{

/// For the loss models, which take either a Folder or a ChannelModel.
inline Ptr<ChanmodelChannelModel>
OpenFolder(const std::string& folder)
{
    return CreateObjectWithAttributes<ChanmodelChannelModel>("Folder", StringValue(folder));
}

} // namespace chanmodel
} // namespace ns3
