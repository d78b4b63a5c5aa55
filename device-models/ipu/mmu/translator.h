#pragma once

#include <unordered_map>

#include "core/block.h"
#include "core/worker_pool.h"
#include "ipu/mmu/page_table.h"

namespace ipuemu {

class PciFunction;

enum class Direction { read, write };

/// One use of memory by a part of the IPU.
struct Transfer {
  const char* agent;  ///< For findings: "ISYS DMA".
  Iova address;
  uint32_t size;
  Direction direction;
};

/// The heart of an MMU, whatever its registers look like: the table walk and the TLB.
class Translator : public Block {
 public:
  /// `invalidate_register` names the register that empties the TLB, for findings.
  Translator(const BlockName& name, Simulation& simulation, PciFunction& function,
             std::string invalidate_register);

  void set_root(PageFrame root) { root_ = root; }
  void invalidate();

  /// Translates, through stale entries and onto the scratch page too, and
  /// fails the checks that this breaks. None if the memory cannot be reached at all.
  std::optional<DmaBuffer> translate(const Transfer& transfer);
  /// Fails a check unless the page table maps every page of the transfer. Caches nothing.
  bool expect_mapped(const Transfer& transfer);

  /// Remembers a buffer that must have been unmapped by the time the IPU is idle.
  void watch_for_leak(Iova address, uint32_t size);
  void audit_idle() override;
  /// Counted in the table that the driver set last, which outlives the MMU's power.
  size_t count_mapped_pages() const;
  /// Has the host fault the mapped pages in, on the workers. The guest sees nothing of it; without
  /// it, each buffer's first frame can take longer than a frame period.
  [[nodiscard]] WorkerPool::Job warm_up() const;

 private:
  struct Watched {
    Iova first;
    Iova last;
    std::optional<PageFrame> first_frame;
    std::optional<PageFrame> last_frame;
  };

  void on_reset() override { tlb_.clear(); }
  PageTable table() const;
  std::optional<PageFrame> look_up(const PageTable& table, const Transfer& transfer, Iova page);
  void report_unmapped(const Transfer& transfer, Iova page);

  PciFunction& function_;
  std::string invalidate_register_;
  PageFrame root_{};
  /// Assumed to be as large as it needs to be, which keeps every stale entry for the check to find.
  std::unordered_map<uint32_t, PageFrame> tlb_;
  std::optional<SimTime> last_invalidation_;
  std::vector<Watched> watched_;

  Check stale_{*this, "mmu.stale-tlb", Basis::assumed,
               "The TLB must be invalidated when a mapping changes"};
  Check unmapped_{*this, "mmu.unmapped", Basis::assumed,
                  "Memory that the IPU is told to use must be mapped"};
  Check bad_entry_{*this, "mmu.bad-entry", Basis::required,
                   "Page tables and their entries must be in guest memory"};
  Check leak_{*this, "mmu.leaked-mapping", Basis::assumed,
              "A frame buffer must be unmapped when it is freed"};
  Check bus_master_{*this, "pci.bus-master", Basis::required,
                    "Bus mastering must be on before the IPU uses memory"};
  FaultPoint fault_{*this, "mmu.translation-fault",
                    "A translation fails though the table is right"};
};

}  // namespace ipuemu
