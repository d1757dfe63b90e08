#include "host/support/cluster.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>

#include "host/support/mpi/open_mpi.hpp"

namespace tightreach {
namespace {

int launcher_number(const char* name, int otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? static_cast<int>(std::strtol(text, nullptr, 10)) : otherwise;
}

}  // namespace

Cluster::Cluster(Place place, std::unique_ptr<Transport> transport)
    : place_(place), transport_(std::move(transport)) {}

Cluster& Cluster::world() {
  static Cluster cluster;
  return cluster;
}

Cluster::Place Cluster::launched_place() {
  if (const int size = launcher_number("OMPI_COMM_WORLD_SIZE", 0); size > 0) {
    return {launcher_number("OMPI_COMM_WORLD_RANK", 0), size,
            launcher_number("OMPI_COMM_WORLD_LOCAL_RANK", 0),
            launcher_number("OMPI_COMM_WORLD_LOCAL_SIZE", 1)};
  }
  // `srun --mpi=pmix`. Slurm itself gives each task its cores and GPUs.
  if (const int rank = launcher_number("PMIX_RANK", -1); rank >= 0) {
    return {rank, launcher_number("SLURM_STEP_NUM_TASKS", 1), 0, 1};
  }
  return {};
}

bool Cluster::has_mpi() { return TIGHTREACH_HAS_MPI != 0; }

void Cluster::join() {
  const Place place = launched_place();
  if (place.size < 2) return;
#if TIGHTREACH_HAS_MPI
  world() = Cluster(place, start_open_mpi(place));
#else
  throw Error("this build has no MPI: install Open MPI and build again, or run a single rank");
#endif
}

void Cluster::leave() {
  if (world().transport_) world().transport_->finish();
  world() = Cluster();
}

// A binomial tree: those that have the bytes double in each round.
std::string Cluster::broadcast(std::string bytes) {
  for (int have = 1; have < size(); have *= 2) {
    if (rank() < have && rank() + have < size()) send(rank() + have, bytes);
    if (rank() >= have && rank() < 2 * have) bytes = receive(rank() - have);
  }
  return bytes;
}

std::vector<std::string> Cluster::all_gather(std::string_view bytes) {
  if (size() == 1) return {std::string(bytes)};
  Packer all;
  if (is_root()) {
    all.put_list(bytes);
    for (int from = 1; from < size(); ++from) all.put_list(receive(from));
  } else {
    send(0, bytes);
  }
  const std::string packed = broadcast(all.bytes());
  Unpacker parts(packed);
  std::vector<std::string> by_rank(size());
  for (std::string& part : by_rank) part = parts.get_text();
  return by_rank;
}

std::uint64_t Cluster::sum(std::uint64_t value) {
  const auto values = all_values(value);
  return std::accumulate(values.begin(), values.end(), std::uint64_t{0});
}

std::uint64_t Cluster::min(std::uint64_t value) { return std::ranges::min(all_values(value)); }

}  // namespace tightreach
