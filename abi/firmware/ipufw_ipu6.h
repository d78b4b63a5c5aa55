/* The IPU6's registers as its ISYS firmware sees them, by their offset in BAR0. */
#ifndef IPUFW_IPU6_H
#define IPUFW_IPU6_H

#include "ipufw_dma.h"

/* Which chip this is: 0 Tiger Lake, 1 Jasper Lake, 3 Alder Lake, 4 Meteor Lake. */
#define IPUFW_IPU6_SKU 0x314U
#define IPUFW_IPU6_SKU_SHIFT 4U
#define IPUFW_IPU6_SKU_MASK 0x7U

/* The IOVA of the syscom configuration, and syscom's state. The driver sets both before a boot. */
#define IPUFW_IPU6_SYSCOM_CONFIG 0x4000U
#define IPUFW_IPU6_SYSCOM_STATE 0x4004U

/* The microcontroller's data memory, with syscom's command and its queue indices. The IPU6 has no
 * doorbell: each write of the driver's to this memory is one, in place of a polling loop. */
#define IPUFW_IPU6_DMEM 0x200000U
#define IPUFW_IPU6_DMEM_SIZE 0x4000U
#define IPUFW_IPU6_SYSCOM_COMMAND (IPUFW_IPU6_DMEM + 0x8U)

/* The pixel buffer's watermarks, in pages, in the order of the proxy's regions. Only firmware
 * reaches them, and their place is ipuemu's. */
#define IPUFW_GDA 0x250000U
#define IPUFW_GDA_CRITICAL_THRESHOLD 0x0U
#define IPUFW_GDA_IWAKE_THRESHOLD 0x4U
#define IPUFW_GDA_IWAKE_ENABLE 0x8U
#define IPUFW_GDA_MEMOPEN_THRESHOLD 0xcU
#define IPUFW_GDA_SIZE 0x10U

#endif
