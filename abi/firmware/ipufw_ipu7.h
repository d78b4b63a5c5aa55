/* The IPU7's registers as its firmware sees them, by their offset in BAR0. */
#ifndef IPUFW_IPU7_H
#define IPUFW_IPU7_H

#include "ipufw_dma.h"

/* The clock requests. ISYS runs at ratio * 50 / 3 MHz, PSYS at ratio * 25 MHz. */
#define IPUFW_PS_WORKPOINT 0x2100U
#define IPUFW_IS_WORKPOINT 0x2104U
#define IPUFW_WORKPOINT_RATIO 0xffU

/* Each microcontroller's boot parameters, which the driver reads and writes too. */
#define IPUFW_IS_BOOT_PARAMS 0x4000U
#define IPUFW_PS_BOOT_PARAMS 0x4014U
#define IPUFW_BOOT_CONFIG 0x00U
#define IPUFW_BOOT_STATE 0x04U
#define IPUFW_BOOT_QUEUE_INDICES 0x08U
#define IPUFW_BOOT_MESSAGE_VERSION 0x10U

/* In IPUFW_BOOT_STATE. The driver writes UNINITIALISED and SHUTDOWN_COMMAND, firmware the rest. */
#define IPUFW_STATE_UNINITIALISED 0x57a7e000U
#define IPUFW_STATE_STARTING 0x57a7d000U
#define IPUFW_STATE_READY 0x57a7e100U
#define IPUFW_STATE_SHUTDOWN_COMMAND 0x57a7f001U
#define IPUFW_STATE_SHUTTING_DOWN 0x57a7e200U
#define IPUFW_STATE_INACTIVE 0x57a7e300U
#define IPUFW_STATE_CRITICAL 0xdead0000U /* With the cause in bits 15:0. */
#define IPUFW_STATE_BAD_CONFIG 0xdead0101U
#define IPUFW_STATE_BAD_VERSION 0xdead0201U
#define IPUFW_STATE_WATCHDOG 0xdead0401U
#define IPUFW_STATE_EXCEPTION 0xdead0806U

/* Each microcontroller's data memory, which the driver can reach. */
#define IPUFW_IS_DMEM 0x200000U
#define IPUFW_PS_DMEM 0x100000U
#define IPUFW_DMEM_SIZE 0x4000U

#define IPUFW_DMA_PORTS 4U

#endif
