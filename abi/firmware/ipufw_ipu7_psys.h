/* The IPU7's two ISP nodes as the PSYS firmware sees them, by their offset in BAR0. Only firmware
 * reaches them, and Intel does not publish them: the layout is ipuemu's. */
#ifndef IPUFW_IPU7_PSYS_H
#define IPUFW_IPU7_PSYS_H

#define IPUFW_NODES 2U /* LBFF, then BBPS. */
#define IPUFW_NODE(n) (0x160000U + 0x1000U * (n))
#define IPUFW_NODE_SIZE 0x200U
#define IPUFW_NODE_TERMINALS 32U
#define IPUFW_NODE_ALIGNMENT 64U
#define IPUFW_NODE_MAX_PAYLOAD 0x10000000U

#define IPUFW_NODE_COMMAND 0x00U
#define IPUFW_NODE_START 0x1U /* Runs one frame on the terminals that are enabled. */
#define IPUFW_NODE_FIRST 0x2U /* With START: the delayed links carry nothing yet. */
#define IPUFW_NODE_ABORT 0x4U /* The node is idle, and has let go of memory, after this write. */

/* A task's end sets DONE and raises ipufw_interrupt_hardware. START and ABORT clear it. */
#define IPUFW_NODE_STATUS 0x04U
#define IPUFW_NODE_BUSY 0x1U
#define IPUFW_NODE_DONE 0x2U
#define IPUFW_NODE_ERROR_SHIFT 8U
#define IPUFW_NODE_ERROR (0xfU << IPUFW_NODE_ERROR_SHIFT)
#define IPUFW_NODE_ERROR_POWER 1U      /* The node's own power domain is off. */
#define IPUFW_NODE_ERROR_MEMORY 2U     /* A terminal's buffer cannot be reached. */
#define IPUFW_NODE_ERROR_PARAMETERS 3U /* They are out of range, or do not fit the terminals. */
#define IPUFW_NODE_ERROR_INTERNAL 4U

/* Names the task in the trace: the graph in bits 15:8 and the frame in 7:0. */
#define IPUFW_NODE_TAG 0x08U
/* Bit N enables terminal N. */
#define IPUFW_NODE_ENABLES 0x0cU
#define IPUFW_TERMINAL_ADDRESS(n) (0x100U + 8U * (n))
#define IPUFW_TERMINAL_SIZE(n) (0x104U + 8U * (n))

#endif
