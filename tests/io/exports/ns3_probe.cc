// Asks ns-3 for the gain of 64 subbands over 1 GHz. Each line of the input is a command:
//   node vx vy vz                                          a new node
//   array node sectoral bearing downtilt slant weights...  its 4 x 4 array, in rad
//   assign node device
//   set attribute value
//   ask time a b

#include "chanmodel-channel-model.h"

#include <ns3/constant-velocity-mobility-model.h>
#include <ns3/isotropic-antenna-model.h>
#include <ns3/object-factory.h>
#include <ns3/pointer.h>
#include <ns3/spectrum-signal-parameters.h>
#include <ns3/three-gpp-antenna-model.h>
#include <ns3/three-gpp-spectrum-propagation-loss-model.h>
#include <ns3/uniform-planar-array.h>

using namespace ns3;

template <typename T = double>
T
Next()
{
    T value;
    std::cin >> value;
    return value;
}

int
main(int, char** arguments)
{
    auto channel =
        CreateObjectWithAttributes<ChanmodelChannelModel>("Folder", StringValue(arguments[1]));
    auto loss = CreateObjectWithAttributes<ThreeGppSpectrumPropagationLossModel>(
        "ChannelModel",
        PointerValue(channel));
    std::vector<double> subbands;
    for (int i = -32; i < 32; ++i)
    {
        subbands.push_back(channel->GetFrequency() + i * 1e9 / 64);
    }
    auto signal = Create<SpectrumSignalParameters>();
    signal->psd = Create<SpectrumValue>(Create<SpectrumModel>(subbands));
    *signal->psd = 1;

    std::vector<Ptr<ConstantVelocityMobilityModel>> nodes;
    std::vector<Ptr<UniformPlanarArray>> arrays;
    std::cout.precision(12);
    for (std::string command; std::cin >> command;)
    {
        if (command == "node")
        {
            nodes.push_back(CreateObject<ConstantVelocityMobilityModel>());
            nodes.back()->SetPosition(Vector(0, 0, nodes.size())); // not where the export has it
            nodes.back()->SetVelocity(Vector{Next(), Next(), Next()});
            CreateObject<Node>()->AggregateObject(nodes.back());
            arrays.push_back(CreateObject<UniformPlanarArray>());
        }
        else if (command == "array")
        {
            auto array = arrays.at(Next());
            if (Next())
            {
                array->SetAntennaElement(CreateObject<ThreeGppAntennaModel>());
            }
            for (auto angle : {"BearingAngle", "DowntiltAngle", "PolSlantAngle"})
            {
                array->SetAttribute(angle, DoubleValue(Next()));
            }
            PhasedArrayModel::ComplexVector weights(16);
            for (auto& weight : weights)
            {
                weight = std::complex<double>{Next(), Next()};
            }
            array->SetBeamformingVector(weights);
        }
        else if (command == "assign")
        {
            auto node = nodes.at(Next())->GetObject<Node>();
            channel->Assign(node, Next());
        }
        else if (command == "set")
        {
            auto name = Next<std::string>();
            channel->SetAttribute(name, StringValue(Next<std::string>()));
        }
        else
        {
            Simulator::Stop(Seconds(Next()) - Simulator::Now());
            Simulator::Run();
            const size_t a = Next(), b = Next();
            auto gain =
                loss->CalcRxPowerSpectralDensity(signal, nodes[a], nodes[b], arrays[a], arrays[b]);
            for (size_t i = 0; i < subbands.size(); ++i)
            {
                std::cout << (*gain)[i] << ' ';
            }
            std::cout << '\n';
        }
    }
    Simulator::Destroy();
}
