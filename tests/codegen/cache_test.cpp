// Whatever has happened to its folder, the kernel cache gives the right image or compiles again.
#include "host/codegen/cache.hpp"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <set>

#include "tests/support/scratch.hpp"
#include "tightreach/error.hpp"

namespace tightreach::testing {
namespace {

namespace fs = std::filesystem;

class KernelCacheTest : public ::testing::Test {
 protected:
  static std::string image_of(const std::string& recipe, std::size_t size = 40) {
    return recipe + std::string("\n\0", 2) + std::string(size, recipe.back());
  }

  /// Whether the image had to be compiled. It must be right either way.
  bool compiles(const std::string& recipe, std::uint64_t max_bytes = 1 << 20) const {
    bool compiled = false;
    const KernelCache::Entry entry = KernelCache(folder, max_bytes).get(recipe, [&] {
      compiled = true;
      return image_of(recipe);
    });
    EXPECT_EQ(entry.image, image_of(recipe));
    EXPECT_TRUE(compiled || entry.compile_seconds == 0);
    return compiled;
  }

  std::set<std::string> files() const {
    if (!fs::is_directory(folder)) return {};
    std::set<std::string> paths;
    for (const auto& file : fs::directory_iterator(folder)) paths.insert(file.path());
    return paths;
  }

  /// Gives the path of the new entry.
  std::string add(const std::string& recipe) const {
    const std::set<std::string> before = files();
    EXPECT_TRUE(compiles(recipe));
    for (const std::string& path : files()) {
      if (!before.contains(path)) return path;
    }
    throw std::runtime_error("no entry was written");
  }

  static void overwrite(const std::string& path, const std::string& bytes) {
    std::ofstream(path, std::ios::binary) << bytes;
  }

  void expect_replaced(const std::string& recipe) const {
    EXPECT_TRUE(compiles(recipe));
    EXPECT_FALSE(compiles(recipe));
  }

  Scratch scratch;
  std::string folder = scratch.path("not/yet/there");
};

TEST_F(KernelCacheTest, CompilesEachRecipeOnceAndKeepsItPrivate) {
  const std::string entry = add("a");
  EXPECT_TRUE(compiles("b"));
  EXPECT_FALSE(compiles("a"));
  EXPECT_FALSE(compiles("b"));
  EXPECT_EQ(fs::status(folder).permissions(), fs::perms::owner_all);
  EXPECT_EQ(fs::status(entry).permissions(), fs::perms::owner_read | fs::perms::owner_write);
}

TEST_F(KernelCacheTest, ReadsItsOwnFormatVersionOnly) {
  const std::string entry = add("a");
  std::string bytes = contents_of(entry);
  ASSERT_TRUE(bytes.starts_with("tightreach kernel 1 " + fs::path(entry).filename().string()));
  bytes[bytes.find('1')] = '2';
  overwrite(entry, bytes);
  expect_replaced("a");
}

TEST_F(KernelCacheTest, ReplacesAnEntryThatIsAlteredCutOrLengthened) {
  const std::string entry = add("a");
  const std::string sound = contents_of(entry);
  for (std::size_t at = 0; at < sound.size(); at += 7) {
    SCOPED_TRACE(at);
    std::string altered = sound;
    altered[at] ^= 1;
    for (const std::string& bytes : {altered, sound.substr(0, at), sound + sound[at]}) {
      overwrite(entry, bytes);
      expect_replaced("a");
    }
  }
}

TEST_F(KernelCacheTest, ReplacesTheSoundEntryOfAnotherRecipe) {
  const std::string first = add("a");
  fs::rename(add("b"), first);
  expect_replaced("a");
}

TEST_F(KernelCacheTest, TakesOnlyAPlainFileForAnEntry) {
  const std::string entry = add("a");
  fs::rename(entry, scratch.path("moved"));
  fs::create_symlink(scratch.path("moved"), entry);
  expect_replaced("a");

  fs::remove(entry);
  ASSERT_EQ(mkfifo(entry.c_str(), S_IRWXU), 0);
  expect_replaced("a");

  fs::remove(entry);
  fs::create_directory(entry);
  EXPECT_TRUE(compiles("a"));
  EXPECT_EQ(files(), std::set{entry});
}

TEST_F(KernelCacheTest, DistrustsWhatOthersCanWrite) {
  const std::string entry = add("a");
  for (const fs::perms others : {fs::perms::group_write, fs::perms::others_write}) {
    fs::permissions(entry, others, fs::perm_options::add);
    expect_replaced("a");

    fs::permissions(folder, others, fs::perm_options::add);
    EXPECT_TRUE(compiles("a"));
    EXPECT_TRUE(compiles("b"));
    EXPECT_EQ(files(), std::set{entry});
    fs::permissions(folder, fs::perms::owner_all);
  }
}

TEST_F(KernelCacheTest, DistrustsWhatAnotherUserOwns) {
  const std::string entry = add("a");
  if (chown(entry.c_str(), geteuid() + 1, -1) != 0) GTEST_SKIP() << "cannot give a file away";
  expect_replaced("a");

  ASSERT_EQ(chown(folder.c_str(), geteuid() + 1, -1), 0);
  EXPECT_TRUE(compiles("a"));
  EXPECT_TRUE(compiles("b"));
  EXPECT_EQ(files(), std::set{entry});
}

TEST_F(KernelCacheTest, StillReadsAFolderThatItCannotWrite) {
  add("a");
  fs::permissions(folder, fs::perms::owner_write, fs::perm_options::remove);
  EXPECT_FALSE(compiles("a"));
  EXPECT_TRUE(compiles("b"));
  const bool writes_anyway = access(folder.c_str(), W_OK) == 0;
  EXPECT_EQ(compiles("b"), !writes_anyway);
  fs::permissions(folder, fs::perms::owner_all);
}

TEST_F(KernelCacheTest, WorksWithoutAFolder) {
  for (const std::string& unusable : {std::string(), scratch.write("file", "") + "/below"}) {
    folder = unusable;
    EXPECT_TRUE(compiles("a"));
    EXPECT_TRUE(compiles("a"));
  }
}

TEST_F(KernelCacheTest, KeepsNothingOfAFailedCompilation) {
  EXPECT_THROW(KernelCache(folder).get("a", []() -> std::string { throw Error("no"); }), Error);
  EXPECT_TRUE(files().empty());
}

TEST_F(KernelCacheTest, DropsWhatWasUsedLongestAgoAndNoOtherFile) {
  const std::vector entries{add("a"), add("b"), add("c")};
  const std::string notes = folder + "/notes.kernel";
  overwrite(notes, std::string(10000, 'n'));
  auto used = fs::file_time_type::clock::now() - std::chrono::hours(1);
  for (const std::string& path : {notes, entries[0], entries[1], entries[2]}) {
    fs::last_write_time(path, used += std::chrono::minutes(1));
  }
  EXPECT_FALSE(compiles("a"));
  EXPECT_TRUE(compiles("d", 3 * fs::file_size(entries[0])));

  EXPECT_EQ(files().size(), 4);
  EXPECT_FALSE(fs::exists(entries[1]));
  EXPECT_TRUE(fs::exists(notes));
  for (const char* kept : {"a", "c", "d"}) EXPECT_FALSE(compiles(kept)) << kept;
}

// The folder holds three of the five entries, so writing, reading and dropping all overlap.
TEST_F(KernelCacheTest, ServesSeveralProcessesAtOnce) {
  constexpr std::size_t size = 100'000;
  constexpr std::size_t max_bytes = 3 * size + 1000;
  const auto all_right = [&](int process) {
    for (int round = 0; round < 100; ++round) {
      const std::string recipe = std::to_string(round * process % 5);
      const std::string image = image_of(recipe, size);
      const auto compile = [&]() -> const std::string& { return image; };
      if (KernelCache(folder, max_bytes).get(recipe, compile).image != image) return false;
    }
    return true;
  };
  std::vector<pid_t> children;
  for (int process = 1; process <= 4; ++process) {
    children.push_back(fork());
    ASSERT_GE(children.back(), 0);
    if (children.back() == 0) _exit(all_right(process) ? 0 : 1);
  }
  for (const pid_t child : children) {
    int status = -1;
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
  }
  EXPECT_LE(files().size(), 3);
  for (const std::string& path : files()) EXPECT_TRUE(path.ends_with(".kernel")) << path;
}

}  // namespace
}  // namespace tightreach::testing
