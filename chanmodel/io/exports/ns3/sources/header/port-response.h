#pragma once

#include "links.h"

#include <ns3/spectrum-model.h>

// The response between the ports of two arrays, computed in stages that are each kept until their
// input changes. Motion only turns one number for each path and pair of ports.
namespace ns3::chanmodel
{

/// The sum of a[i] b[i]. Four separate sums let the processor work on them at once.
inline Complex
SumOfProducts(const Complex* a, const Complex* b, size_t size)
{
    Complex evenReal = 0, evenImaginary = 0, oddReal = 0, oddImaginary = 0;
    for (size_t i = 0; i + 1 < size; i += 2)
    {
        evenReal += a[i].real() * b[i];
        evenImaginary += a[i].imag() * b[i];
        oddReal += a[i + 1].real() * b[i + 1];
        oddImaginary += a[i + 1].imag() * b[i + 1];
    }
    const Complex last = size % 2 ? Product(a[size - 1], b[size - 1]) : 0;
    return evenReal + oddReal + Product({0, 1}, evenImaginary + oddImaginary) + last;
}

/// A link's paths, as the ports of the array at one end see them.
class PortGains
{
  public:
    Ports ports;
    std::vector<size_t> polarizations;        ///< [port]
    std::vector<std::array<Field, 2>> fields; ///< [path][polarization]
    std::vector<Complex> gains;               ///< [path][port], the array factors

    /// Follow the snapshot and the array's shape. Returns whether either changed.
    bool Mount(const Links& links,
               const Link& link,
               int end,
               const Ptr<const PhasedArrayModel>& array)
    {
        m_newState.clear();
        links.DescribeEnd(link, *array, m_newState);
        if (m_newState == m_state)
        {
            return false;
        }
        m_state = m_newState;
        links.CheckPolarization(link, end, *array);
        ports = PortsOf(*array);
        m_elements.clear();
        polarizations.clear();
        for (size_t port = 0; port < ports.count; ++port)
        {
            for (size_t member = 0; member < ports.size; ++member)
            {
                m_elements.push_back(ElementOfPort(*array, port, member));
            }
            polarizations.push_back(PolarizationOf(*array, m_elements.back()));
        }
        const MountedArray mounted = links.Mount(link.snapshot.ends[end], array);
        fields.clear();
        m_phases.clear();
        m_phases.reserve(link.snapshot.paths.size() * m_elements.size());
        for (const Path& path : link.snapshot.paths)
        {
            const View view = mounted.See(path.azimuth[end], path.zenith[end]);
            fields.push_back(view.fields);
            for (size_t element : m_elements)
            {
                m_phases.push_back(view.phases[element]);
            }
        }
        m_weights.clear();
        return true;
    }

    /// Follow the weights, which are those of the first port in every port (3GPP TR 36.897, 5.2.2).
    /// Returns whether they changed.
    bool Steer(const PhasedArrayModel& array, bool conjugate, uint32_t node)
    {
        const auto all = array.GetBeamformingVector();
        CHANMODEL_REQUIRE(CountWeights(all) == m_elements.size(),
                          "the array of node " << node << " has " << m_elements.size()
                                               << " elements and " << CountWeights(all)
                                               << " weights; call its SetBeamformingVector");
        bool changed = m_weights.empty();
        m_weights.resize(ports.size);
        for (size_t member = 0; member < ports.size; ++member)
        {
            const Complex given = all[m_elements[member]];
            const Complex weight = conjugate ? std::conj(given) : given;
            changed |= std::exchange(m_weights[member], weight) != weight;
        }
        gains.resize(fields.size() * ports.count);
        for (size_t i = 0; changed && i < gains.size(); ++i)
        {
            gains[i] = SumOfProducts(&m_phases[i * ports.size], m_weights.data(), ports.size);
        }
        return changed;
    }

  private:
    std::vector<double> m_state, m_newState;
    std::vector<size_t> m_elements; ///< [port][member]
    std::vector<Complex> m_phases;  ///< [path][port][member]
    std::vector<Complex> m_weights; ///< [member]
};

/// Pairs of ports are numbered with the port at end 1 changing fastest.
class PortResponse
{
  public:
    size_t CountPorts(int end) const
    {
        return m_ends[end].ports.count;
    }

    /// Bring all stages up to the present. The arrays are in the order of the link's ends.
    void Update(const Links& links,
                const Link& link,
                const std::array<Ptr<const PhasedArrayModel>, 2>& arrays,
                bool conjugateRows,
                const SpectrumModel& subbands)
    {
        bool mounted = false, steered = false;
        for (int end : {0, 1})
        {
            mounted |= m_ends[end].Mount(links, link, end, arrays[end]);
            steered |= m_ends[end].Steer(*arrays[end], end == 1 && conjugateRows, link.nodes[end]);
        }
        m_pairs = CountPorts(0) * CountPorts(1);
        m_tapCount = link.snapshot.delays.size();
        if (mounted)
        {
            CouplePolarizations(link);
            m_bands.clear();
        }
        if (steered)
        {
            CombineEnds();
        }
        const bool moved = mounted || CalculateDistance(m_shift[0], link.shift[0]) != 0 ||
                           CalculateDistance(m_shift[1], link.shift[1]) != 0 ||
                           m_scattererShift != link.scattererShift;
        if (moved)
        {
            Move(link);
        }
        if (moved || steered)
        {
            SumTaps(link);
        }
        m_band = &m_bands[subbands.GetUid()];
        if (m_band->phasors.empty())
        {
            OpenBand(link, subbands, links.file.frequency);
        }
    }

    /// The gain of each pair of ports in one subband.
    const Complex* At(size_t subband)
    {
        Complex* gains = &m_band->gains[subband * m_pairs];
        if (std::exchange(m_band->versions[subband], m_version) != m_version)
        {
            const Complex* phasors = &m_band->phasors[subband * m_tapCount];
            for (size_t pair = 0; pair < m_pairs; ++pair)
            {
                gains[pair] = SumOfProducts(&m_taps[pair * m_tapCount], phasors, m_tapCount);
            }
        }
        return gains;
    }

  private:
    struct Band
    {
        std::vector<Complex> phasors;   ///< [subband][tap]
        std::vector<Complex> gains;     ///< [subband][pair]
        std::vector<uint64_t> versions; ///< [subband], of the taps that gave those gains
    };

    void CouplePolarizations(const Link& link)
    {
        m_couplings.resize(link.snapshot.paths.size());
        for (size_t path = 0; path < m_couplings.size(); ++path)
        {
            for (size_t i = 0; i < 4; ++i)
            {
                m_couplings[path][i] = PolarizedGain(link.snapshot.paths[path],
                                                     m_ends[0].fields[path][i / 2],
                                                     m_ends[1].fields[path][i % 2]);
            }
        }
    }

    void CombineEnds()
    {
        const auto& [tx, rx] = m_ends;
        m_paths.resize(m_couplings.size() * m_pairs);
        Complex* gain = m_paths.data();
        for (size_t path = 0; path < m_couplings.size(); ++path)
        {
            for (size_t s = 0; s < tx.ports.count; ++s)
            {
                const Complex sent = tx.gains[path * tx.ports.count + s];
                const Complex* couplings = &m_couplings[path][2 * tx.polarizations[s]];
                for (size_t u = 0; u < rx.ports.count; ++u)
                {
                    *gain++ = Product(Product(sent, couplings[rx.polarizations[u]]),
                                      rx.gains[path * rx.ports.count + u]);
                }
            }
        }
    }

    void Move(const Link& link)
    {
        m_shift = link.shift;
        m_scattererShift = link.scattererShift;
        m_doppler.resize(link.snapshot.paths.size());
        for (size_t path = 0; path < m_doppler.size(); ++path)
        {
            m_doppler[path] = Phasor(link.DopplerTurns(link.snapshot.paths[path]));
        }
    }

    void SumTaps(const Link& link)
    {
        ++m_version;
        m_taps.assign(m_pairs * m_tapCount, 0);
        for (size_t path = 0; path < m_doppler.size(); ++path)
        {
            Complex* tap = &m_taps[link.snapshot.paths[path].tap];
            for (size_t pair = 0; pair < m_pairs; ++pair)
            {
                tap[pair * m_tapCount] += Product(m_paths[path * m_pairs + pair], m_doppler[path]);
            }
        }
    }

    void OpenBand(const Link& link, const SpectrumModel& subbands, double carrier)
    {
        for (auto subband = subbands.Begin(); subband != subbands.End(); ++subband)
        {
            for (double delay : link.snapshot.delays)
            {
                m_band->phasors.push_back(Phasor((carrier - subband->fc) * delay));
            }
        }
        m_band->gains.resize(subbands.GetNumBands() * m_pairs);
        m_band->versions.resize(subbands.GetNumBands());
    }

    std::array<PortGains, 2> m_ends;
    size_t m_pairs = 0, m_tapCount = 0;
    std::vector<std::array<Complex, 4>> m_couplings; ///< [path][polarization at 0][and at 1]
    std::vector<Complex> m_paths;                    ///< [path][pair]
    std::array<Vector, 2> m_shift;
    double m_scattererShift = 0;
    std::vector<Complex> m_doppler; ///< [path]
    std::vector<Complex> m_taps;    ///< [pair][tap]
    uint64_t m_version = 0;
    std::map<SpectrumModelUid_t, Band> m_bands;
    Band* m_band = nullptr; ///< of the last Update
};

} // namespace ns3::chanmodel
