// SPDX-License-Identifier: GPL-2.0
/* Writes GRAPH_OPEN from the ioctl's description, and reads its reply. */

#include <linux/slab.h>
#include <linux/string.h>

#include "psys.h"

/* Gives NULL once the message is full. */
static void *psys_append(struct psys_draft *draft,
			 struct ia_gofo_tlv_list *list, u16 type, size_t size)
{
	u8 *item = draft->bytes + draft->size;

	if (size > sizeof(draft->bytes) - draft->size)
		return NULL;

	if (list && !list->num_elems++)
		list->head_offset = item - (u8 *)list;
	psys_set_tlv((void *)item, type, size);
	draft->size += size;

	return item;
}

static int psys_append_node(struct psys_draft *draft,
			    struct ia_gofo_tlv_list *list,
			    const struct ipu7_psys_node *node,
			    struct psys_node *kept)
{
	const struct ipu7_psys_terminal *terminal = node->terminals;
	struct ipu7_msg_cb_profile *profile;
	size_t start = draft->size;
	struct ipu7_msg_node *head;
	struct ipu7_msg_term *term;

	head = psys_append(draft, list, IPU_MSG_NODE_TYPE_BASE, sizeof(*head));
	if (!head)
		return -E2BIG;
	head->node_rsrc_id = node->resource;
	head->node_ctx_id = node->id;
	head->num_frags = 1;

	profile = psys_append(draft, &head->profiles_list,
			      IPU_MSG_NODE_PROFILE_TYPE_CB, sizeof(*profile));
	if (!profile)
		return -E2BIG;
	memcpy(profile->profile_base.teb, node->profile.terminals,
	       sizeof(profile->profile_base.teb));
	memcpy(profile->deb, node->profile.devices, sizeof(profile->deb));
	memcpy(profile->rbm, node->profile.routes, sizeof(profile->rbm));
	memcpy(profile->reb, node->profile.route_enables, sizeof(profile->reb));

	for (; terminal < node->terminals + node->terminal_count; terminal++) {
		if (!terminal->id && !terminal->size)
			continue;
		if (terminal->id >= IPU7_PSYS_MAX_TERMINALS)
			return -EINVAL;

		term = psys_append(draft, &head->terms_list,
				   IPU_MSG_TERM_TYPE_BASE, sizeof(*term));
		if (!term)
			return -E2BIG;
		term->term_id = terminal->id;
		term->payload_size = terminal->size;
		if (node->profile.terminals[0] & BIT(terminal->id))
			kept->sizes[terminal->id] = terminal->size;
	}
	psys_set_tlv(&head->tlv_header, IPU_MSG_NODE_TYPE_BASE,
		     draft->size - start);

	return 0;
}

static int psys_append_link(struct psys_draft *draft,
			    struct ia_gofo_tlv_list *list,
			    const struct ipu7_psys_link *link)
{
	struct ipu7_msg_link *item;

	if (!link->source.node && !link->source.terminal &&
	    !link->sink.node && !link->sink.terminal)
		return 0;

	item = psys_append(draft, list, IPU_MSG_LINK_TYPE_GENERIC,
			   sizeof(*item));
	if (!item)
		return -E2BIG;
	item->endpoints.ep_src.node_ctx_id = link->source.node;
	item->endpoints.ep_src.term_id = link->source.terminal;
	item->endpoints.ep_dst.node_ctx_id = link->sink.node;
	item->endpoints.ep_dst.term_id = link->sink.terminal;
	item->foreign_key = link->foreign_key;
	item->streaming_mode = link->streaming_mode;
	item->pbk_id = link->pbk;
	item->pbk_slot_id = link->pbk_slot;
	item->delayed_link = link->delayed;

	return 0;
}

int psys_draft_graph(struct psys_file *file, struct psys_draft *draft,
		     const struct ipu7_psys_graph *graph)
{
	struct ipu7_psys_node *nodes, *node;
	struct ipu7_msg_graph_open *open;
	int i, ret = 0;

	if (!graph->node_count || graph->node_count > IPU7_PSYS_MAX_NODES)
		return -EINVAL;

	nodes = memdup_array_user(u64_to_user_ptr(graph->nodes),
				  graph->node_count, sizeof(*nodes));
	if (IS_ERR(nodes))
		return PTR_ERR(nodes);

	memset(file->nodes, 0, sizeof(file->nodes));
	open = psys_append(draft, NULL, IPU_MSG_TYPE_GRAPH_OPEN, sizeof(*open));
	open->graph_msg_map = IPU_MSG_GRAPH_OPEN_SEND_RESP |
			      IPU_MSG_GRAPH_OPEN_SEND_IRQ;
	for (node = nodes; !ret && node < nodes + graph->node_count; node++) {
		if (node->id >= IPU7_PSYS_MAX_NODES ||
		    node->terminal_count > IPU7_PSYS_MAX_TERMINALS)
			ret = -EINVAL;
		else if (node->profile.terminals[0])
			ret = psys_append_node(draft, &open->nodes, node,
					       &file->nodes[node->id]);
	}
	for (i = 0; !ret && i < IPU7_PSYS_MAX_LINKS; i++)
		ret = psys_append_link(draft, &open->links, &graph->links[i]);
	psys_set_tlv(&open->header.tlv_header, IPU_MSG_TYPE_GRAPH_OPEN,
		     draft->size);
	kfree(nodes);

	return ret;
}

/* A node that the reply gives no valid queue takes no tasks. */
void psys_read_queues(struct psys_file *file, const u8 *reply)
{
	const struct ia_gofo_msg_header *header = (const void *)reply;
	const struct ipu7_msg_graph_open_ack_task_q_info *info;
	size_t at = offsetof(struct ia_gofo_msg_header, msg_options) +
		    header->msg_options.head_offset;
	unsigned int i;

	for (i = 0; i < header->msg_options.num_elems &&
	     at + sizeof(*info) <= FWPS_MSG_FW2HOST_MAX_SIZE; i++) {
		info = (const void *)(reply + at);
		at += info->header.tlv_len32 * TLV_ITEM_ALIGNMENT;
		if (info->header.tlv_type != IPU_MSG_GRAPH_ACK_TASK_Q_INFO ||
		    info->node_ctx_id >= IPU7_PSYS_MAX_NODES ||
		    info->q_id < FWPS_MSG_ABI_IN_FIRST_TASK_QUEUE_ID ||
		    info->q_id > FWPS_MSG_ABI_IN_LAST_TASK_QUEUE_ID)
			continue;
		file->nodes[info->node_ctx_id].takes_tasks = true;
		file->nodes[info->node_ctx_id].queue = info->q_id;
	}
}
