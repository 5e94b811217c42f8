// Adds one byte to zlib's CRC-32. The register starts as all ones, and the CRC is its inverse.
function automatic [31:0] crc32(input [31:0] so_far, input [7:0] data);
    integer k;
    begin
        crc32 = so_far ^ {24'd0, data};
        for (k = 0; k < 8; k = k + 1) crc32 = (crc32 >> 1) ^ (crc32[0] ? 32'hEDB88320 : 32'd0);
    end
endfunction
