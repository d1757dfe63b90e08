// Atomic files and checkpoints.
#include "host/support/atomic_file.hpp"
#include "host/support/checkpoint.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/scratch.hpp"

namespace tightreach::testing {
namespace {

TEST(AtomicFile, TheEarlierFileStaysUntilCommit) {
  const Scratch scratch;
  const std::string path = scratch.write("r", "earlier");
  AtomicFile(path).write(std::string(1 << 20, 'x'));
  EXPECT_EQ(scratch.read("r"), "earlier");
  EXPECT_FALSE(scratch.has("r.partial"));
  write_file(path, "later");
  EXPECT_EQ(scratch.read("r"), "later");
}

TEST(AtomicFile, TwoWritersDoNotMix) {
  const Scratch scratch;
  AtomicFile first(scratch.path("r"));
  EXPECT_THROW(AtomicFile{scratch.path("r")}, Error);
  first.write("first");
  first.commit();
  EXPECT_EQ(scratch.read("r"), "first");
}

TEST(AtomicFile, ALinkKeepsPointingAtTheOutput) {
  const Scratch scratch;
  std::filesystem::create_symlink(scratch.write("target", "earlier"), scratch.path("link"));
  write_file(scratch.path("link"), "later");
  EXPECT_EQ(scratch.read("target"), "later");
}

TEST(AtomicFile, AFullDiskIsNamed) {
  try {
    write_file("/dev/full", "bytes");
    FAIL();
  } catch (const Error& error) {
    EXPECT_TRUE(has_text(error.what(), "the disk is full"));
  }
}

TEST(AtomicFile, ResumesFromAMarkUnlessItsBytesChanged) {
  const Scratch scratch;
  AtomicFile::Mark mark;
  {
    AtomicFile stopped(scratch.path("r"));
    stopped.write("kept ");
    mark = stopped.mark();
    stopped.write(std::string(1 << 20, 'x'));
  }
  AtomicFile resumed(scratch.path("r"));
  ASSERT_TRUE(resumed.resume(mark));
  resumed.write("end");
  resumed.commit();
  EXPECT_EQ(scratch.read("r"), "kept end");

  scratch.write("r.partial", "kEpt ");
  EXPECT_FALSE(AtomicFile(scratch.path("r")).resume(mark));
}

TEST(Checkpoint, VersionOneIsSetAsideWithAWarning) {
  std::string warning;
  const Execution execution{.on_warning = [&](std::string_view text) { warning = text; }};
  EXPECT_EQ(Checkpoint(source_path("tests/io/files/version_1"), 42).load(execution), std::nullopt);
  EXPECT_TRUE(has_text(warning, "starts again"));
}

TEST(Checkpoint, VersionTwoIsReadAndWritten) {
  const std::string stored = source_path("tests/io/files/version_2");
  EXPECT_EQ(Checkpoint(stored, 42).load(), "state");
  const Scratch scratch;
  Checkpoint(scratch.path("r"), 42).save("state");
  EXPECT_EQ(scratch.read("r.checkpoint"), contents_of(stored + ".checkpoint"));
}

TEST(Checkpoint, AnyDamageIsRefused) {
  const Scratch scratch;
  Checkpoint checkpoint(scratch.path("r"), 42);
  EXPECT_EQ(checkpoint.load(), std::nullopt);
  checkpoint.save("state");
  const std::string good = scratch.read("r.checkpoint");
  for (std::size_t at = 0; at < good.size(); ++at) {
    std::string altered = good;
    altered[at] ^= 1;
    for (const std::string& bytes : {altered, good.substr(0, at)}) {
      scratch.write("r.checkpoint", bytes);
      EXPECT_TRUE(refuses([&] { checkpoint.load(); }, "leave out --resume"));
    }
  }
}

}  // namespace
}  // namespace tightreach::testing
