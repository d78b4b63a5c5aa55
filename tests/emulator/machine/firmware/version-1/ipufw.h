/* Version 1 of the firmware API as it was released. It never changes. */
#ifndef IPUFW_H
#define IPUFW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define IPUFW_API_VERSION 1U
#define IPUFW_TIMER_COUNT 8U

/* The microcontroller. Pass it back to every function of IpufwHost. */
typedef struct IpufwCell IpufwCell;

typedef enum IpufwInterrupt {
  ipufw_interrupt_doorbell = 0,   /* The driver set WAKEUP. */
  ipufw_interrupt_boot_state = 1, /* The driver wrote the boot state register. */
  ipufw_interrupt_hardware = 2    /* The subsystem's pixel hardware has an event. */
} IpufwInterrupt;

typedef enum IpufwHalt {
  ipufw_halt_clean = 0, /* Shut down as the driver asked. */
  ipufw_halt_failed = 1 /* Crashed or hung: the driver cannot shut it down. */
} IpufwHalt;

typedef struct IpufwHost {
  uint32_t api_version;
  IpufwCell* cell;

  /* Registers, by their offset in BAR0. */
  uint32_t (*read32)(IpufwCell* cell, uint32_t address);
  void (*write32)(IpufwCell* cell, uint32_t address, uint32_t value);

  /* Guest memory, through the MMU. False if any of it cannot be reached. */
  bool (*read_memory)(IpufwCell* cell, uint32_t iova, void* data, size_t size);
  bool (*write_memory)(IpufwCell* cell, uint32_t iova, const void* data, size_t size);

  void (*interrupt_driver)(IpufwCell* cell);
  /* One-shot. Starting a running timer starts it afresh. */
  void (*start_timer)(IpufwCell* cell, unsigned timer, uint64_t nanoseconds);
  void (*cancel_timer)(IpufwCell* cell, unsigned timer);
  /* No handler runs after the one that calls this. */
  void (*halt)(IpufwCell* cell, IpufwHalt how);

  /* These take the name of one of the firmware's declarations. */
  void (*trace)(IpufwCell* cell, const char* event, const char* text);
  void (*check_failed)(IpufwCell* cell, const char* check, const char* text);
  /* Counts a chance. If the fault fires and the user gave it a value, stores that in *value. */
  bool (*fault_fires)(IpufwCell* cell, const char* fault, uint32_t* value);
} IpufwHost;

typedef enum IpufwDeclarationKind {
  ipufw_declare_event = 0,
  ipufw_declare_check = 1, /* A rule that the driver must keep. */
  ipufw_declare_fault = 2
} IpufwDeclarationKind;

typedef struct IpufwDeclaration {
  IpufwDeclarationKind kind;
  const char* name;
  const char* summary;
} IpufwDeclaration;

typedef struct IpufwFirmware {
  uint32_t api_version;
  const char* name;
  const IpufwDeclaration* declarations;
  size_t declaration_count;

  /* The driver has released the microcontroller. Returns the state that the other handlers get;
   * `host` stays valid until stop(). */
  void* (*start)(const IpufwHost* host);
  void (*interrupt)(void* state, IpufwInterrupt source);
  void (*timer)(void* state, unsigned timer);
  /* The microcontroller has stopped or lost power. Free the state; do not call the host. */
  void (*stop)(void* state);
} IpufwFirmware;

#ifdef __cplusplus
}
#endif

#endif
