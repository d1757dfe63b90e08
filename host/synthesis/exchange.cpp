// All that the ranks tell each other about transitions.
#include "host/synthesis/exchange.hpp"

#include <numeric>

#include "host/support/bytes.hpp"
#include "host/support/cluster.hpp"

namespace tightreach::synthesis {

std::string gather_records(const Transitions& transitions, std::uint64_t first, std::uint64_t end) {
  Cluster& cluster = Cluster::world();
  if (!cluster.is_root()) {
    Packer share;
    for (const std::uint64_t number : transitions.held(first, end)) {
      share.put_list(transitions.record(number));
    }
    cluster.send(0, share.bytes());
    return {};
  }
  std::vector<std::string> messages(cluster.size());
  std::vector<Unpacker> shares;
  for (int rank = 0; rank < cluster.size(); ++rank) {
    if (rank != 0) messages[rank] = cluster.receive(rank);
    shares.emplace_back(messages[rank]);
  }
  std::string bytes;
  for (std::uint64_t number = first; number < end; ++number) {
    bytes += transitions.holds(number) ? bytes_of(transitions.record(number))
                                       : shares[transitions.holder(number)].get_text();
  }
  return bytes;
}

std::optional<std::uint64_t> adopt_records(std::string_view bytes, std::uint64_t first,
                                           Transitions& transitions) {
  Record rest(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
  std::vector<Record> share;
  std::uint64_t number = first;
  for (; !rest.empty(); ++number) {
    const std::optional<std::size_t> length = transitions.measure(rest);
    if (!length || number == transitions.classes()) return {};
    if (transitions.holds(number)) share.push_back(rest.first(*length));
    rest = rest.subspan(*length);
  }
  transitions.append(share);
  return number;
}

std::uint64_t total_transitions(const Transitions& transitions, const CellSet& avoided) {
  const auto counts = Cluster::world().all_values(transitions.count(avoided));
  return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0}, add_transitions);
}

Envelope total_envelope(const Transitions& transitions) {
  Envelope total = transitions.envelope();
  for (const Envelope& other : Cluster::world().all_values(total)) {
    for (std::size_t a = 0; a < max_axes; ++a) {
      total.least[a] = std::min(total.least[a], other.least[a]);
      total.greatest[a] = std::max(total.greatest[a], other.greatest[a]);
    }
  }
  return total;
}

}  // namespace tightreach::synthesis
