#include "machine/firmware/container_file.h"

#include <gmock/gmock.h>

#include <cstring>

#include "base/error.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;

const PackedModule packed_isys{std::string(1000, 'i'), "mine"};

uint32_t word_at(const std::string& file, size_t offset) {
  uint32_t word = 0;
  std::memcpy(&word, &file.at(offset), sizeof word);
  return word;
}

// The offsets are those of Linux's ipu7-cpd.c.
TEST(ContainerFileTest, HasTheLayoutThatTheDriverReads) {
  const std::string file = pack_container("ipu7.5", packed_isys, {}, "1.2");
  EXPECT_EQ(word_at(file, 0), 0x44504324U);
  EXPECT_EQ(word_at(file, 4), 5U);
  const size_t entry = static_cast<size_t>(file[10]) + 3 * 24;
  EXPECT_STREQ(&file[entry], "isys");
  const std::string module = file.substr(word_at(file, entry + 12), word_at(file, entry + 16));
  EXPECT_EQ(module.substr(0, 1000), packed_isys.library);
  EXPECT_THAT(module.substr(module.size() - 128), HasSubstr("\nmine\n1.2\n"));
  const uint32_t metadata = word_at(file, entry + 24 + 12);
  EXPECT_EQ(word_at(file, entry + 24 + 16), 104U);
  EXPECT_EQ(std::tuple(word_at(file, metadata), word_at(file, metadata + 4),
                       word_at(file, metadata + 72), word_at(file, metadata + 76)),
            std::tuple(0xaU, 72U, 0x1cU, 32U));
}

TEST(ContainerFileTest, GivesBackWhatWasPacked) {
  const std::string file = pack_container("ipu7.5", packed_isys, {}, "1.2");
  const std::vector<ContainerPart> parts = inspect_container(file, "fw.bin");
  ASSERT_EQ(parts.size(), 5U);
  EXPECT_EQ(parts[1].library, "");
  EXPECT_EQ(parts[1].notes.at(0), "reference");
  EXPECT_EQ(parts[3].library, packed_isys.library);
  EXPECT_EQ(parts[3].notes.at(1), "1.2");
}

TEST(ContainerFileTest, AnIpu6sHoldsTheLibraryUnderItsHashes) {
  for (const char* chip : {"ipu6ep", "ipu6se"}) {
    std::string file = pack_container(chip, packed_isys, {}, "1.2");
    EXPECT_EQ(inspect_container(file, "fw.bin").at(2).library, packed_isys.library) << chip;
    file[file.find("iiii")] = 'j';
    EXPECT_THROW(inspect_container(file, "fw.bin"), Error) << chip;
  }
}

TEST(ContainerFileTest, DamageIsNamed) {
  const std::string whole = pack_container("ipu7.5", packed_isys, {}, "0");
  const auto damage_of = [](const std::string& file) -> std::string {
    try {
      inspect_container(file, "fw.bin");
    } catch (const Error& error) {
      return error.what();
    }
    return "none";
  };
  const auto flipped = [&](size_t offset) {
    std::string file = whole;
    file[offset] ^= 1;
    return damage_of(file);
  };
  EXPECT_THAT(flipped(0), HasSubstr("fw.bin is not a whole firmware container: it does not start"));
  EXPECT_THAT(flipped(40), HasSubstr("CRC"));
  EXPECT_THAT(flipped(whole.find("iii")), HasSubstr("hash of its isys module"));
  EXPECT_THAT(flipped(whole.size() - 104), HasSubstr("metadata of the wrong type"));
  EXPECT_THAT(flipped(whole.size() - 21), HasSubstr("outside the code region"));
  for (size_t size = 0; size < whole.size(); size += 7) {
    EXPECT_NE(damage_of(whole.substr(0, size)), "none") << size;
  }
}

TEST(ContainerFileTest, RefusesWhatDoesNotFit) {
  EXPECT_THROW(pack_container("ipu7.5", {std::string(8U << 20, 'x')}, {}, "0"), Error);
  EXPECT_THROW(pack_container("ipu7.5", {}, {}, "two\nlines"), Error);
}

}  // namespace
}  // namespace ipuemu
