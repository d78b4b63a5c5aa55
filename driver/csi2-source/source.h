/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef IPUEMU_CSI2_SOURCE_H
#define IPUEMU_CSI2_SOURCE_H

#include <linux/sysfs.h>

#include <media/v4l2-ctrls.h>
#include <media/v4l2-subdev.h>

#define NUM_CHANNELS		16
#define EMBEDDED_STREAM(vc)	(NUM_CHANNELS + (vc))
#define EMBEDDED_CODE		MEDIA_BUS_FMT_META_8
#define MAX_STREAMS		V4L2_FRAME_DESC_ENTRY_MAX
#define MAX_SIZE		8192U

enum { PAD_SOURCE, PAD_GENERATOR, NUM_PADS };

struct source {
	struct v4l2_subdev sd;
	struct media_pad pads[NUM_PADS];
	struct regmap *regmap;
	unsigned int lanes;

	/* The handler's lock guards the active state and all that follows. */
	struct v4l2_ctrl_handler controls;
	struct v4l2_ctrl *link_freq;
	struct v4l2_ctrl *seed;
	struct v4l2_ctrl *embedded_lines;
	u32 period_us;
	u64 enabled;
};

struct source_format {
	u32 code;
	u8 data_type;
	u8 bits;
};

extern const struct v4l2_mbus_framefmt source_default_format;
extern const struct attribute_group *source_groups[];

const struct source_format *source_find_format(u32 code);

static inline struct source *to_source(struct v4l2_subdev *sd)
{
	return container_of(sd, struct source, sd);
}

#endif
