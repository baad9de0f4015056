/* A Valgrind tool that records a program's memory accesses, or its reads and writes of files.

   missmark builds it against the installed Valgrind and reads its packets from a named pipe.
   docs/internals/recording.md describes them. A packet is no longer than a pipe writes in one
   piece, so all processes share the pipe. Valgrind runs one thread at a time, so nothing is locked. */

#include "pub_tool_basics.h"
#include "pub_tool_aspacemgr.h"
#include "pub_tool_debuginfo.h"
#include "pub_tool_deduppoolalloc.h"
#include "pub_tool_libcassert.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcprint.h"
#include "pub_tool_libcproc.h"
#include "pub_tool_machine.h"
#include "pub_tool_mallocfree.h"
#include "pub_tool_options.h"
#include "pub_tool_threadstate.h"
#include "pub_tool_tooliface.h"
#include "pub_tool_vki.h"
#include "pub_tool_vkiscnums.h"
#include "pub_tool_xarray.h"

/* The core has these, and the headers for tools leave them out. */
extern Int VG_(safe_fd)(Int fd);
extern SysRes VG_(do_syscall)(UWord number, UWord, UWord, UWord, UWord, UWord, UWord, UWord, UWord);

static const HChar *pipe_path;
static Bool records_files, records_code;

static SysRes call(UWord number, UWord a, UWord b, UWord c, UWord d) {
    return VG_(do_syscall)(number, a, b, c, d, 0, 0, 0, 0);
}

static void *allocate(SizeT bytes) { return VG_(calloc)("missmark", 1, bytes + 1); }

/* ---- Packets ---- */

enum { START, END, NAME, BLOCK, FETCH, DATA, EXIT, FIRST_EXIT };
enum { FILE_MET = NAME, FILE_MADE, FILE_READ, FILE_WRITTEN };
enum { PAYLOAD = 4080, LONGEST_NAME = 4000, LONGEST_NUMBER = 8, MOST_ACCESSES = 1 << 16 };

static struct {
    UInt pid, pid_namespace, count, length;
    UChar payload[PAYLOAD + LONGEST_NUMBER];
} packet;
static Int pipe_fd = -1;
static ULong packets_sent;

static void send_packet(void) {
    Int bytes = packet.payload + packet.length - (UChar *)&packet;
    if (packet.length > 0 && pipe_fd >= 0 && VG_(write)(pipe_fd, &packet, bytes) != bytes) {
        /* The recording is over. The program runs on, and must not get this write's SIGPIPE. */
        ULong signals = 1ULL << (VKI_SIGPIPE - 1);
        struct vki_timespec no_wait = {0, 0};
        call(__NR_rt_sigtimedwait, (UWord)&signals, 0, (UWord)&no_wait, sizeof signals);
        pipe_fd = -1;
    }
    packet.count = packet.length = 0;
    packets_sent++;
}

/* Makes room for a record, which must not span packets. */
static void reserve(UInt numbers, UInt bytes) {
    if (packet.length + numbers * LONGEST_NUMBER + bytes > PAYLOAD || packet.count > MOST_ACCESSES)
        send_packet();
}

/* A number below 2^56 takes one to eight bytes, and its lowest set bit tells how many. */
static inline UChar *encode(UChar *to, ULong number) {
    UInt bytes = (63 - __builtin_clzll(number | 1)) * 37 / 256 + 1;
    ULong word = (number * 2 + 1) << (bytes - 1);
    __builtin_memcpy(to, &word, sizeof word);
    return to + bytes;
}

static void put_record(const ULong *numbers, UInt count, const HChar *text) {
    UInt length = text ? VG_(strnlen)(text, LONGEST_NAME) : 0;
    reserve(count + 1, length);
    UChar *to = packet.payload + packet.length;
    for (UInt at = 0; at < count; at++) to = encode(to, numbers[at] & (-1ULL >> 8));
    if (text) to = VG_(memcpy)(encode(to, length), text, length);
    packet.length = to + length - packet.payload;
}

#define PUT(text, ...) put_record((ULong[]){__VA_ARGS__}, sizeof((ULong[]){__VA_ARGS__}) / 8, text)

/* ---- Memory accesses ----

   What is fixed about a superblock is kept as its steps. When it runs, it stores only its exit and
   its data addresses in `buffer`. A process describes a block when it first runs it, so a forked
   child needs nothing that its parent has sent. */

enum { LOAD, STORE, MODIFY };
enum { BUFFER_WORDS = 1 << 14, MOST_STEPS = 4096, MOST_ADDRESSES = PAYLOAD / LONGEST_NUMBER - 2 };

typedef struct {
    struct Block *block;
    UInt addresses, accesses; /* from the block's start */
    UInt number;
} Exit;

typedef struct {
    UInt record, kind, size;
    UInt object, function, file, line; /* the first three are in `names` */
    Addr address, offset;
    Exit *exit;
} Step;

typedef struct Block {
    UInt described_in; /* a value of `forks` */
    UInt step_count, address_count;
    Step *steps;
    Addr *latest; /* each data access's address when it last ran */
} Block;

static UWord buffer[BUFFER_WORDS + MOST_ADDRESSES + 1], *buffer_end = buffer;
static UInt forks = 1, exits_sent, names_sent;
static DedupPoolAlloc *name_indices;
static XArray *names;

typedef struct {
    const HChar *text;
    UInt sent_in, number; /* a value of `forks`, and the name's number in that process */
} Name;

/* An index into `names`, from 1, or 0 for an empty text. */
static UInt intern(const HChar *text) {
    Bool is_new = False;
    UInt index = *text ? VG_(allocStrDedupPA)(name_indices, text, &is_new) : 0;
    if (is_new) VG_(addToXA)(names, &(Name){.text = VG_(strdup)("missmark", text)});
    return index;
}

static UInt send_name(UInt index) {
    if (index == 0) return 0;
    Name *name = VG_(indexXA)(names, index - 1);
    if (name->sent_in != forks) {
        PUT(name->text, NAME);
        name->sent_in = forks, name->number = ++names_sent;
    }
    return name->number;
}

static void describe(Block *block) {
    PUT(NULL, BLOCK);
    for (Step *step = block->steps; step < block->steps + block->step_count; step++) {
        if (step->record == FETCH) {
            PUT(NULL, FETCH, step->address, step->size, send_name(step->object), step->offset,
                send_name(step->function), send_name(step->file), step->line);
        } else if (step->record == DATA) {
            PUT(NULL, DATA, step->kind, step->size);
        } else {
            PUT(NULL, EXIT);
            step->exit->number = FIRST_EXIT + exits_sent++;
        }
    }
    VG_(memset)(block->latest, 0, block->address_count * sizeof(Addr));
    block->described_in = forks;
}

/* Encodes entries while they fit the packet and their blocks are described. Returns where it stopped. */
static const UWord *encode_entries(const UWord *word, const UWord *end) {
    UChar *to = packet.payload + packet.length;
    UInt accesses = packet.count, process = forks;
    while (word < end && accesses <= MOST_ACCESSES) {
        const Exit exit = *(const Exit *)*word;
        if (exit.block->described_in != process ||
            to + (1 + exit.addresses) * LONGEST_NUMBER > packet.payload + PAYLOAD)
            break;
        Addr *latest = exit.block->latest;
        to = encode(to, exit.number);
        accesses += exit.accesses;
        for (const UWord *last = ++word + exit.addresses; word < last; word++, latest++) {
            /* Addresses have 48 bits. The change is folded so that its sign is its lowest bit. */
            Long change = (Long)((*word - *latest) << 16) >> 16;
            accesses -= (*latest = *word) << 16 == 0;
            to = encode(to, ((ULong)change << 1) ^ (change >> 63));
        }
    }
    packet.length = to - packet.payload, packet.count = accesses;
    return word;
}

static void drain_buffer(void) {
    for (const UWord *word = buffer; (word = encode_entries(word, buffer_end)) < buffer_end;) {
        Block *block = ((const Exit *)*word)->block;
        block->described_in == forks ? send_packet() : describe(block);
    }
    buffer_end = buffer;
}

static Step fetch_step(Addr address, UInt size) {
    Step step = {.record = FETCH, .address = address, .size = size, .offset = address};
    DiEpoch now = VG_(current_DiEpoch)();
    const HChar *name, *folder;
    const DebugInfo *object = VG_(find_DebugInfo)(now, address);
    const NSegment *segment = VG_(am_find_nsegment)(address);
    if (segment && (name = VG_(am_get_filename)(segment))) {
        step.object = intern(name);
        step.offset -= object ? VG_(DebugInfo_get_text_bias)(object) : segment->start - segment->offset;
    }
    if (VG_(get_fnname)(now, address, &name)) step.function = intern(name);
    if (VG_(get_filename_linenum)(now, address, &name, &folder, &step.line)) {
        static HChar path[LONGEST_NAME];
        Bool is_whole = *name == '/' || !*folder;
        VG_(snprintf)(path, sizeof path, is_whole ? "%s%s" : "%s/%s", is_whole ? "" : folder, name);
        step.file = intern(path);
    }
    return step;
}

/* ---- Files ---- */

enum { PAGE_BITS = 12, WATCHED_PAGES = 1 << 22, NAMED_FILES = 256 };

typedef struct { ULong device, inode; } File;

typedef struct {
    Addr start, end, file_start; /* where the file's offset 0 is, or would be */
    File file;
    Bool is_shared;
    /* The latest touch: its page, whether it wrote, and where its record is. */
    Addr page;
    Bool is_dirty;
    ULong packet;
    UInt place;
} Mapping;

static XArray *mappings;
/* How many mapped pages have each remainder. Nearly all other accesses find a 0 here. */
static UChar watched[WATCHED_PAGES];
static File named[NAMED_FILES];
static Bool *makes_a_file; /* for each thread, of the call that it is in */

static void put_transfer(UInt record, File file, ULong offset, ULong length) {
    struct vki_timeval now;
    VG_(gettimeofday)(&now, NULL);
    PUT(NULL, record, file.device, file.inode >> 32, (UInt)file.inode,
        now.tv_sec * 1000000ULL + now.tv_usec, offset, length);
    packet.count++;
}

static void put_file(UInt record, File file, const HChar *path) {
    PUT(path, record, file.device, file.inode >> 32, (UInt)file.inode);
}

/* Finds the file behind a descriptor and sends its path. False if it is a pipe or the like. */
static Bool identify(Int fd, UInt record, File *file, Long *size) {
    struct vg_stat status;
    if (VG_(fstat)(fd, &status) != 0 || !(VKI_S_ISREG(status.mode) || VKI_S_ISBLK(status.mode)))
        return False;
    *file = (File){status.dev, status.ino};
    *size = status.size;
    File *known = &named[status.ino % NAMED_FILES];
    if (record == FILE_MADE || known->device != status.dev || known->inode != status.ino) {
        static HChar link[32], path[LONGEST_NAME + 1];
        VG_(sprintf)(link, "/proc/self/fd/%d", fd);
        SSizeT length = VG_(readlink)(link, path, LONGEST_NAME);
        path[length < 0 ? 0 : length] = 0;
        put_file(record, *file, path);
        *known = *file;
    }
    return True;
}

/* A transfer that has just been made, at `offset`, or at the descriptor's own if that is -1. */
static void transferred(UInt record, Int fd, Long offset, Long length, Bool appends) {
    File file;
    Long size;
    if (length == 0 || !identify(fd, FILE_MET, &file, &size)) return;
    if (offset < 0) {
        offset = VG_(lseek)(fd, 0, VKI_SEEK_CUR) - length;
    } else if (record == FILE_WRITTEN) {
        /* Linux appends even a write that is given an offset. */
        appends |= (sr_Res(call(__NR_fcntl, fd, VKI_F_GETFL, 0, 0)) & VKI_O_APPEND) != 0;
        if (appends) offset = size - length;
    }
    if (offset >= 0) put_transfer(record, file, offset, length);
}

/* The start of a transfer, from an offset that the kernel has moved on. */
static Long before(UWord offset, Long length) { return offset ? *(Long *)offset - length : -1; }

static void touch_mapping(Mapping *mapping, Addr page, Bool writes) {
    /* A write to a private mapping reads the file, and changes a copy. */
    writes &= mapping->is_shared;
    if (mapping->page == page && (mapping->is_dirty || !writes)) return;
    mapping->is_dirty = writes;
    if (mapping->page == page && mapping->packet == packets_sent) {
        packet.payload[mapping->place] = FILE_WRITTEN * 2 + 1;
        return;
    }
    reserve(8, 0);
    mapping->page = page, mapping->packet = packets_sent, mapping->place = packet.length;
    put_transfer(writes ? FILE_WRITTEN : FILE_READ, mapping->file,
                 (page << PAGE_BITS) - mapping->file_start, 1 << PAGE_BITS);
}

static Mapping *mapping_at(Addr address) {
    static Word latest;
    for (Word tried = 0, count = VG_(sizeXA)(mappings); tried < count; tried++, latest++) {
        if (latest >= count) latest = 0;
        Mapping *mapping = VG_(indexXA)(mappings, latest);
        if (mapping->start <= address && address < mapping->end) return mapping;
    }
    return NULL;
}

static void touch(Addr address, SizeT size, UWord writes) {
    for (Addr page = address >> PAGE_BITS; size > 0 && page << PAGE_BITS < address + size; page++) {
        Mapping *mapping = watched[page % WATCHED_PAGES] ? mapping_at(page << PAGE_BITS) : NULL;
        if (mapping) touch_mapping(mapping, page, writes);
    }
}

static void watch(Addr start, Addr end, Int change) {
    for (Addr page = start >> PAGE_BITS; page < end >> PAGE_BITS; page++)
        watched[page % WATCHED_PAGES] += change;
}

static void unmap(Addr start, SizeT length) {
    Addr end = VG_PGROUNDUP(start + length);
    for (Word at = VG_(sizeXA)(mappings) - 1; at >= 0; at--) {
        Mapping left = *(Mapping *)VG_(indexXA)(mappings, at), right = left;
        if (left.end <= start || end <= left.start) continue;
        watch(VG_MAX(left.start, start), VG_MIN(left.end, end), -1);
        VG_(removeIndexXA)(mappings, at);
        left.end = start, right.start = end;
        if (left.start < left.end) VG_(addToXA)(mappings, &left);
        if (right.start < right.end) VG_(addToXA)(mappings, &right);
    }
}

static void map(Addr start, SizeT length, File file, ULong offset, Bool is_shared) {
    Mapping mapping = {start, VG_PGROUNDUP(start + length), start - offset, file, is_shared, .page = -1};
    watch(mapping.start, mapping.end, 1);
    VG_(addToXA)(mappings, &mapping);
}

/* Whether a file is an ELF program or shared library. */
static Bool is_code(Int fd) {
    UChar head[18] = {0};
    call(__NR_pread64, fd, (UWord)head, sizeof head, 0);
    return VG_(memcmp)(head, "\177ELF", 4) == 0 && (head[16] == 2 || head[16] == 3);
}

static void mapped_at_startup(Addr start, SizeT length, Bool r, Bool w, Bool x, ULong debug_info) {
    const NSegment *segment = VG_(am_find_nsegment)(start);
    if (!records_code || !segment || segment->kind != SkFileC || !VG_(am_get_filename)(segment)) return;
    File file = {segment->dev, segment->ino};
    put_file(FILE_MET, file, VG_(am_get_filename)(segment));
    map(start, length, file, segment->offset + (start - segment->start), False);
}

static void kernel_reads(CorePart part, ThreadId thread, const HChar *what, Addr start, SizeT size) {
    if (part == Vg_CoreSysCall && VG_(am_is_valid_for_client)(start, size, VKI_PROT_READ))
        touch(start, size, False);
}

static void kernel_wrote(CorePart part, ThreadId thread, Addr start, SizeT size) {
    if (part == Vg_CoreSysCall) touch(start, size, True);
}

/* An inode's number is used again after a deletion, so only this tells a new file from an old. */
static Bool would_make(UWord folder, UWord path, UWord flags) {
    const UWord unnamed = 020000000; /* O_TMPFILE */
    return flags & unnamed || (flags & VKI_O_CREAT && sr_isError(call(__NR_faccessat, folder, path, 0, 0)));
}

static void after_file_call(ThreadId thread, UInt number, const UWord *args, Long result) {
    const UWord appends = 0x10; /* RWF_APPEND */
    File file;
    Long size;
    if (makes_a_file[thread]) identify(result, FILE_MADE, &file, &size);
    switch (number) {
    case __NR_read: case __NR_readv:
        return transferred(FILE_READ, args[0], -1, result, False);
    case __NR_write: case __NR_writev:
        return transferred(FILE_WRITTEN, args[0], -1, result, False);
    case __NR_pread64: case __NR_preadv: case __NR_preadv2:
        return transferred(FILE_READ, args[0], args[3], result, False);
    case __NR_pwrite64: case __NR_pwritev: case __NR_pwritev2:
        return transferred(FILE_WRITTEN, args[0], args[3], result, number == __NR_pwritev2 && args[5] & appends);
    case __NR_sendfile:
        transferred(FILE_READ, args[1], before(args[2], result), result, False);
        return transferred(FILE_WRITTEN, args[0], -1, result, False);
    case __NR_copy_file_range: case __NR_splice:
        transferred(FILE_READ, args[0], before(args[1], result), result, False);
        return transferred(FILE_WRITTEN, args[2], before(args[3], result), result, False);
    case __NR_mmap:
        unmap(result, args[1]);
        if (!(args[3] & VKI_MAP_ANONYMOUS) && (records_code || !is_code(args[4])) &&
            identify(args[4], FILE_MET, &file, &size))
            map(result, args[1], file, args[5], (args[3] & VKI_MAP_SHARED) != 0);
        return;
    case __NR_munmap:
        return unmap(args[0], args[1]);
    case __NR_mremap: {
        Mapping *found = mapping_at(args[0]), old = found ? *found : (Mapping){0};
        unmap(args[0], args[1]);
        unmap(result, args[2]);
        if (found) map(result, args[2], old.file, args[0] - old.file_start, old.is_shared);
    }
    }
}

/* ---- Instrumentation ---- */

static struct {
    IRSB *out;
    Block *block;
    Step steps[MOST_STEPS];
    UInt accesses;
    IRExpr *start;  /* where in `buffer` this run of the block begins */
    IRExpr *loaded; /* the address of the latest step, if that is a plain load */
} draft;

static IRExpr *word(UWord value) { return mkIRExpr_HWord(value); }

static IRExpr *computed(IRExpr *expression) {
    IRTemp temporary = newIRTemp(draft.out->tyenv, typeOfIRExpr(draft.out->tyenv, expression));
    addStmtToIRSB(draft.out, IRStmt_WrTmp(temporary, expression));
    return IRExpr_RdTmp(temporary);
}

static IRExpr *binary(IROp op, IRExpr *a, IRExpr *b) { return computed(IRExpr_Binop(op, a, b)); }
static IRExpr *load(IRType type, IRExpr *from) { return computed(IRExpr_Load(Iend_LE, type, from)); }
static IRExpr *slot(UInt at) { return binary(Iop_Add64, draft.start, word(at * sizeof(UWord))); }
static void store(IRExpr *to, IRExpr *value) { addStmtToIRSB(draft.out, IRStmt_Store(Iend_LE, to, value)); }

static IRDirty *call_if(IRExpr *guard, void *helper, IRExpr **arguments) {
    IRDirty *dirty = unsafeIRDirty_0_N(0, "missmark", VG_(fnptr_to_fnentry)(helper), arguments);
    dirty->guard = guard;
    addStmtToIRSB(draft.out, IRStmt_Dirty(dirty));
    return dirty;
}

static void add_step(Step step) {
    tl_assert(draft.block->step_count < MOST_STEPS && draft.block->address_count <= MOST_ADDRESSES);
    draft.steps[draft.block->step_count++] = step;
    draft.accesses += step.record != EXIT;
    draft.loaded = NULL;
}

static IRExpr *watchers_of(IRExpr *address) {
    IRExpr *page = binary(Iop_Shr64, address, IRExpr_Const(IRConst_U8(PAGE_BITS)));
    IRExpr *remainder = binary(Iop_And64, page, word(WATCHED_PAGES - 1));
    return computed(IRExpr_Unop(Iop_8Uto64, load(Ity_I8, binary(Iop_Add64, remainder, word((UWord)watched)))));
}

static void add_touch(IRExpr *address, UInt size, Bool writes) {
    IRExpr *is_watched = binary(Iop_CmpNE64, watchers_of(address), word(0));
    call_if(is_watched, touch, mkIRExprVec_3(address, word(size), word(writes)));
}

static void add_data(UInt kind, IRExpr *address, UInt size, IRExpr *guard) {
    if (guard && guard->tag == Iex_Const && guard->Iex.Const.con->Ico.U1) guard = NULL;
    /* Nothing can be read or written at 0, so that stands for an access that was not made. */
    if (guard) address = computed(IRExpr_ITE(guard, address, word(0)));
    if (records_files) return add_touch(address, size, kind != LOAD);
    if (kind == STORE && !guard && draft.loaded && eqIRAtom(draft.loaded, address) &&
        draft.steps[draft.block->step_count - 1].size == size) {
        draft.steps[draft.block->step_count - 1].kind = MODIFY;
        draft.loaded = NULL;
        return;
    }
    store(slot(++draft.block->address_count), address);
    add_step((Step){.record = DATA, .kind = kind, .size = size});
    if (kind == LOAD && !guard) draft.loaded = address;
}

/* Completes the block's entry in `buffer`. If this exit is not taken, a later one overwrites it. So
   the entry is whole wherever a fault strikes, and lacks only what came after the latest exit. */
static void add_exit(void) {
    if (records_files) return;
    Exit *exit = allocate(sizeof(Exit));
    *exit = (Exit){draft.block, draft.block->address_count, draft.accesses, .number = 0};
    add_step((Step){.record = EXIT, .exit = exit});
    store(draft.start, word((UWord)exit));
    store(word((UWord)&buffer_end), slot(1 + exit->addresses));
}

static void start_block(void) {
    IRExpr *end = word((UWord)&buffer_end);
    IRExpr *is_full = binary(Iop_CmpLT64U, word((UWord)(buffer + BUFFER_WORDS)), load(Ity_I64, end));
    IRDirty *drain = call_if(is_full, drain_buffer, mkIRExprVec_0());
    drain->mFx = Ifx_Modify, drain->mAddr = end, drain->mSize = sizeof buffer_end;
    draft.start = load(Ity_I64, end);
    draft.block = allocate(sizeof(Block));
    draft.accesses = 0;
}

static void finish_block(Block *block) {
    add_exit();
    SizeT bytes = block->step_count * sizeof(Step);
    block->steps = VG_(memcpy)(allocate(bytes), draft.steps, bytes);
    block->latest = allocate(block->address_count * sizeof(Addr));
}

static void instrument_statement(const IRStmt *it) {
#define SIZE_OF(expression) sizeofIRType(typeOfIRExpr(draft.out->tyenv, expression))
    if (it->tag == Ist_IMark && !records_files) {
        add_step(fetch_step(it->Ist.IMark.addr, VG_MAX(it->Ist.IMark.len, 1)));
    } else if (it->tag == Ist_IMark && records_code) {
        add_touch(word(it->Ist.IMark.addr), it->Ist.IMark.len, False);
    } else if (it->tag == Ist_WrTmp && it->Ist.WrTmp.data->tag == Iex_Load) {
        add_data(LOAD, it->Ist.WrTmp.data->Iex.Load.addr, SIZE_OF(it->Ist.WrTmp.data), NULL);
    } else if (it->tag == Ist_Store) {
        add_data(STORE, it->Ist.Store.addr, SIZE_OF(it->Ist.Store.data), NULL);
    } else if (it->tag == Ist_StoreG) {
        const IRStoreG *guarded = it->Ist.StoreG.details;
        add_data(STORE, guarded->addr, SIZE_OF(guarded->data), guarded->guard);
    } else if (it->tag == Ist_LoadG) {
        const IRLoadG *guarded = it->Ist.LoadG.details;
        IRType widened, read;
        typeOfIRLoadGOp(guarded->cvt, &widened, &read);
        add_data(LOAD, guarded->addr, sizeofIRType(read), guarded->guard);
    } else if (it->tag == Ist_Dirty && it->Ist.Dirty.details->mFx != Ifx_None) {
        const IRDirty *dirty = it->Ist.Dirty.details;
        UInt kind = dirty->mFx == Ifx_Read ? LOAD : dirty->mFx == Ifx_Write ? STORE : MODIFY;
        add_data(kind, dirty->mAddr, dirty->mSize, dirty->guard);
    } else if (it->tag == Ist_CAS) {
        const IRCAS *swap = it->Ist.CAS.details;
        add_data(MODIFY, swap->addr, SIZE_OF(swap->dataLo) * (swap->dataHi ? 2 : 1), NULL);
    } else if (it->tag == Ist_LLSC) {
        IRExpr *stored = it->Ist.LLSC.storedata;
        UInt size = SIZE_OF(stored ? stored : IRExpr_RdTmp(it->Ist.LLSC.result));
        add_data(stored ? STORE : LOAD, it->Ist.LLSC.addr, size, NULL);
    } else if (it->tag == Ist_Exit) {
        add_exit();
    }
}

static IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
                        const VexGuestExtents *extents, const VexArchInfo *host, IRType guest_word,
                        IRType host_word) {
    Int at = 0;
    draft.out = deepCopyIRSBExceptStmts(in);
    /* What comes before the first instruction is Valgrind's own. */
    for (; at < in->stmts_used && in->stmts[at]->tag != Ist_IMark; at++)
        addStmtToIRSB(draft.out, in->stmts[at]);
    if (!records_files) start_block();
    for (; at < in->stmts_used; at++) {
        instrument_statement(in->stmts[at]);
        addStmtToIRSB(draft.out, in->stmts[at]);
    }
    if (!records_files) finish_block(draft.block);
    return draft.out;
}

/* ---- The life of a process ---- */

static void send_all(ThreadId thread) {
    drain_buffer();
    send_packet();
}

static void start_process(ThreadId thread) {
    struct vg_stat status;
    packet.pid = VG_(getpid)();
    packet.pid_namespace = sr_isError(VG_(stat)("/proc/self/ns/pid", &status)) ? 0 : status.ino;
    forks++, exits_sent = names_sent = 0;
    PUT(NULL, START);
    send_packet();
}

static void before_call(ThreadId thread, UInt number, UWord *args, UInt count) {
    /* Another process may act on this call, so what came before it goes first. */
    if (records_files || number == __NR_execve || number == __NR_execveat || number == __NR_kill ||
        number == __NR_wait4)
        send_all(thread);
    if (!records_files) return;
    makes_a_file[thread] = number == __NR_openat && would_make(args[0], args[1], args[2]);
#ifdef __NR_open
    if (number == __NR_open || number == __NR_creat)
        makes_a_file[thread] = would_make(VKI_AT_FDCWD, args[0], number == __NR_open ? args[1] : VKI_O_CREAT);
#endif
}

static void after_call(ThreadId thread, UInt number, UWord *args, UInt count, SysRes result) {
    if (!records_files || sr_isError(result)) return;
    after_file_call(thread, number, args, sr_Res(result));
    send_packet();
}

static void finish(Int status) {
    send_all(0);
    PUT(NULL, END);
    send_packet();
}

static void start(void) {
    SysRes opened = VG_(open)(pipe_path ? pipe_path : "", VKI_O_WRONLY | VKI_O_NONBLOCK, 0);
    if (!sr_isError(opened)) {
        pipe_fd = VG_(safe_fd)(sr_Res(opened));
        call(__NR_fcntl, pipe_fd, VKI_F_SETFL, 0, 0);
    } else if (sr_Err(opened) == VKI_EACCES) {
        VG_(umsg)("missmark cannot record this process, which runs as another user\n");
    }
    name_indices = VG_(newDedupPA)(1 << 16, 1, VG_(malloc), "missmark", VG_(free));
    names = VG_(newXA)(VG_(malloc), "missmark", VG_(free), sizeof(Name));
    mappings = VG_(newXA)(VG_(malloc), "missmark", VG_(free), sizeof(Mapping));
    if (records_files) {
        makes_a_file = allocate(VG_N_THREADS);
        VG_(track_new_mem_startup)(mapped_at_startup);
        VG_(track_pre_mem_read)(kernel_reads);
        VG_(track_post_mem_write)(kernel_wrote);
    }
    VG_(atfork)(send_all, NULL, start_process);
    start_process(0);
}

static Bool take_option(const HChar *option) {
    return VG_STR_CLO(option, "--pipe", pipe_path) || VG_BOOL_CLO(option, "--files", records_files) ||
           VG_BOOL_CLO(option, "--code", records_code);
}

static void print_usage(void) { VG_(printf)("    --pipe=PATH [--files=yes [--code=yes]]\n"); }

static void announce(void) {
    VG_(details_name)("missmark");
    VG_(details_description)("a recorder of memory accesses and file transfers");
    VG_(details_copyright_author)("");
    VG_(details_bug_reports_to)("missmark");
    VG_(details_avg_translation_sizeB)(400);
    /* Cachegrind keeps as few registers up to date, so both see the same loads. */
    VG_(clo_vex_control).iropt_register_updates_default = VexRegUpdSpAtMemAccess;
    VG_(clo_px_file_backed) = VexRegUpdSpAtMemAccess;
    VG_(basic_tool_funcs)(start, instrument, finish);
    VG_(needs_command_line_options)(take_option, print_usage, print_usage);
    VG_(needs_syscall_wrapper)(before_call, after_call);
}

VG_DETERMINE_INTERFACE_VERSION(announce)
